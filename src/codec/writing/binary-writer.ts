import { allocateBuffer, brands, bufferPrototype } from '../../platform/values';
import { Limit, Tag } from '../format/format';
import { isMarkedToMove } from '../format/move';
import { hasUserClass, prototypeOf } from '../format/realm';
import { isOrdinaryView, kindOf, ViewKind } from '../format/views';
import { type Draft, refuseIfDetached } from './draft';

/** Chooses how binary data goes: shared, moved, copied beside the message, or inside it. */
export class BinaryWriter {
  constructor(
    private readonly draft: Draft,
    private readonly isAlwaysInline: boolean,
  ) {}

  view(view: ArrayBufferView): void {
    const draft = this.draft;
    const kind = kindOf(view);
    if (!isOrdinaryView(view, kind) && prototypeOf(view) !== bufferPrototype && hasUserClass(view)) {
      draft.sawInstance = true;
    }
    const buffer = view.buffer;
    if (isShared(buffer)) return this.sharedView(view, kind, buffer);
    const bufferLength = buffer.byteLength;
    if (bufferLength === 0) refuseIfDetached(buffer);
    const bytes =
      kind <= ViewKind.Uint8Array
        ? (view as Uint8Array)
        : new Uint8Array(buffer, view.byteOffset, view.byteLength);
    draft.output.header(Tag.View, kind);
    // The rest of the buffer may be anyone's data, as in Node's slab, so it stays behind.
    if (bytes.length !== bufferLength) this.copy(bytes);
    else if (!draft.referTo(buffer)) this.wholeBuffer(buffer, bytes);
  }

  buffer(buffer: ArrayBufferLike): void {
    if (isShared(buffer)) return this.draft.share(buffer);
    refuseIfDetached(buffer);
    this.wholeBuffer(buffer, new Uint8Array(buffer));
  }

  private sharedView(view: ArrayBufferView, kind: ViewKind, buffer: SharedArrayBuffer): void {
    const draft = this.draft;
    draft.output.header(Tag.SharedView, kind);
    if (!draft.referTo(buffer)) draft.share(buffer);
    draft.output.number(view.byteOffset);
    draft.output.number(kind === ViewKind.DataView ? view.byteLength : (view as Uint8Array).length);
  }

  private wholeBuffer(buffer: ArrayBuffer, bytes: Uint8Array): void {
    if (!this.isAlwaysInline && isMarkedToMove(buffer)) return this.draft.carryMoved(buffer);
    const { resizable, maxByteLength } = buffer as { resizable?: boolean; maxByteLength?: number };
    if (resizable !== true) return this.copy(bytes);
    const output = this.draft.output;
    output.word(Tag.ResizableBytes);
    output.number(maxByteLength!);
    output.bytes(bytes);
  }

  private copy(bytes: Uint8Array): void {
    const { output } = this.draft;
    const fits = output.byteLength + bytes.length <= (Limit.BytesBeforeCarrying as number);
    if (fits || this.isAlwaysInline || bytes.length < (Limit.CarriedBytes as number))
      return output.bytes(bytes);
    const copy = allocateBuffer(bytes.length);
    copy.set(bytes);
    this.draft.carry(copy.buffer, copy.length);
  }
}

function isShared(buffer: ArrayBufferLike): buffer is SharedArrayBuffer {
  return !(buffer instanceof ArrayBuffer) && brands.isSharedArrayBuffer(buffer);
}
