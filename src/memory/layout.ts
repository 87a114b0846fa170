/** Words that different threads write are kept this many words apart, so that they share no cache line. */
export const LINE = 32;

/** Hands out consecutive stretches of one shared buffer, in the same order on every thread. */
export class Layout {
  constructor(
    private readonly buffer: ArrayBufferLike,
    private offset = 0,
  ) {}

  /** The size of a buffer from which stretches of these many words are taken. */
  static bytesFor(...wordCounts: number[]): number {
    return wordCounts.reduce((bytes, count) => bytes + Math.ceil(count / LINE) * LINE * 4, 0);
  }

  take(wordCount: number): Int32Array {
    const words = new Int32Array(this.buffer, this.offset, wordCount);
    this.offset += Layout.bytesFor(wordCount);
    return words;
  }
}

export function alignTo8(bytes: number): number {
  return (bytes + 7) & ~7;
}
