const SMALLEST_CLASS = 6;

export const NO_BLOCK = -1;

/** The size of the block that a request for `bytes` gets. */
export function blockSize(bytes: number): number {
  return 1 << classOf(bytes);
}

function classOf(bytes: number): number {
  return Math.max(SMALLEST_CLASS, 32 - Math.clz32(bytes - 1));
}

/**
 * Hands out blocks of a shared region, in powers of two. One thread allocates and frees, and keeps the books
 * in its own heap, so the death of a reader can't damage them. Pages never handed out are never touched.
 */
export class Arena {
  liveBlocks = 0;
  /** How much of the region has ever been handed out, and so is resident. */
  residentBytes = 0;
  private unused = 0;
  private readonly freeBlocks: number[][] = Array.from({ length: 32 }, () => []);
  /** A request failed while blocks of other sizes were free. */
  private fragmented = false;

  constructor(private readonly byteLength: number) {}

  /** Gives a byte offset, or `NO_BLOCK`. */
  allocate(bytes: number): number {
    const offset = this.freeBlocks[classOf(bytes)].pop() ?? this.carve(blockSize(bytes));
    if (offset !== NO_BLOCK) this.liveBlocks++;
    return offset;
  }

  free(offset: number, bytes: number): void {
    this.freeBlocks[classOf(bytes)].push(offset);
    if (--this.liveBlocks === 0 && this.fragmented) this.reset();
  }

  private carve(size: number): number {
    if (this.unused + size > this.byteLength) {
      this.fragmented = true;
      if (this.liveBlocks > 0 || size > this.byteLength) return NO_BLOCK;
      this.reset();
    }
    this.unused += size;
    this.residentBytes = Math.max(this.residentBytes, this.unused);
    return this.unused - size;
  }

  private reset(): void {
    for (const blocks of this.freeBlocks) blocks.length = 0;
    this.unused = 0;
    this.fragmented = false;
  }
}
