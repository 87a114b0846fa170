import { allocateBuffer } from '../../platform/values';

/** Why the rest of a file can't be read. `line` counts from the first line that has not been passed on. */
export class Unreadable extends Error {
  constructor(
    reason: string,
    readonly line = 0,
  ) {
    super(reason);
  }
}

/** The bytes of a stream that have been read, and not yet taken. They are copies, since a stream may reuse its buffer. */
export class Backlog {
  isEnded = false;
  /** The stream itself has thrown. */
  hasFailed = false;
  /** How many bytes have been taken, and how many read. */
  takenCount = 0;
  readCount = 0;
  private readonly chunks: AsyncIterator<Uint8Array>;
  /** What has been taken is never overwritten. */
  private memory: Uint8Array = allocateBuffer(0);
  private from = 0;
  private to = 0;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  get bytes(): Uint8Array {
    return this.memory.subarray(this.from, this.to);
  }

  /** False at the end of the stream. */
  async readMore(): Promise<boolean> {
    const chunk = await this.nextChunk();
    if (chunk === undefined) return false;
    if (this.to + chunk.length > this.memory.length) {
      const { bytes } = this;
      this.memory = allocateBuffer(2 * bytes.length + chunk.length);
      this.memory.set(bytes);
      [this.from, this.to] = [0, bytes.length];
    }
    this.memory.set(chunk, this.to);
    this.to += chunk.length;
    return true;
  }

  take(count: number): Uint8Array {
    this.takenCount += count;
    return this.memory.subarray(this.from, (this.from += count));
  }

  /** All that is left, for a reader that is done with each chunk before it asks for the next. */
  async *rest(): AsyncGenerator<Uint8Array, void> {
    yield this.take(this.to - this.from);
    for (let chunk; (chunk = await this.nextChunk());) yield chunk;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private async nextChunk(): Promise<Uint8Array | undefined> {
    try {
      while (!this.isEnded) {
        const step = await this.chunks.next();
        this.isEnded = step.done === true;
        if (step.done || step.value.length === 0) continue;
        this.readCount += step.value.length;
        return step.value;
      }
      return undefined;
    } catch (error) {
      this.hasFailed = true;
      throw error;
    }
  }
}
