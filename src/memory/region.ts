import { type NativeView, nativeViewOf } from '../platform/values';

/** One buffer, shared or not, seen at the widths that its readers and writers need. */
export class Region {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  readonly floats: Float64Array;
  private nativeView: NativeView | undefined = undefined;

  /** The buffer's length is a multiple of 8. */
  constructor(readonly buffer: ArrayBufferLike) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.floats = new Float64Array(buffer);
  }

  get text(): NativeView {
    return (this.nativeView ??= nativeViewOf(this.buffer));
  }
}
