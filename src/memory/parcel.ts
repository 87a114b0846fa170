import { Region } from './region';

const RETAINED_BYTES = 256 * 1024;

/** One encoded element in a thread's own memory, on its way into or out of a shared queue. */
export class Parcel {
  region: Region;

  /** `byteLength` is a multiple of 8. */
  constructor(public byteLength = 0) {
    this.region = new Region(new ArrayBuffer(byteLength));
  }

  /** Discards the contents. Memory is reused, unless a large element would thereby pin it for good. */
  resize(byteLength: number): void {
    const room = this.region.bytes.length;
    if (byteLength > room || (room > RETAINED_BYTES && byteLength <= RETAINED_BYTES)) {
      this.region = new Region(new ArrayBuffer(byteLength));
    }
    this.byteLength = byteLength;
  }

  copy(): Parcel {
    const copy = new Parcel(this.byteLength);
    copy.region.bytes.set(this.region.bytes.subarray(0, this.byteLength));
    return copy;
  }
}
