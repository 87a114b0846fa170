import { Region } from '../region';

/** One encoded element in a thread's own memory, on its way into or out of a shared queue. */
export class EncodedElement {
  region: Region;

  /** `byteLength` is a multiple of 8. */
  constructor(public byteLength = 0) {
    this.region = new Region(new ArrayBuffer(byteLength));
  }

  /** Discards the contents, and reuses the memory if it is large enough. */
  resize(byteLength: number): void {
    if (byteLength > this.region.bytes.length) this.region = new Region(new ArrayBuffer(byteLength));
    this.byteLength = byteLength;
  }

  release(): void {
    this.region = new Region(new ArrayBuffer(0));
    this.byteLength = 0;
  }

  copy(): EncodedElement {
    const copy = new EncodedElement(this.byteLength);
    copy.region.bytes.set(this.region.bytes.subarray(0, this.byteLength));
    return copy;
  }
}
