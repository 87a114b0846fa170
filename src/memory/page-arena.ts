import { NO_BLOCK } from './arena';

const PAGE_BITS = 13;
const PAGE = 1 << PAGE_BITS;
/** Blocks up to this size are packed into a page. A larger one gets whole pages. */
const LARGEST_PACKED = PAGE / 2;
const NO_PAGE = -1;

const pagesFor = (bytes: number): number => (bytes + PAGE - 1) >> PAGE_BITS;

/**
 * Hands out blocks of any size from a shared region, and always the lowest free pages, so that the same few
 * stay warm. Free pages join their neighbours, so the sizes of yesterday's blocks don't matter today. One
 * thread allocates and frees, and keeps the books in its own heap.
 */
export class PageArena {
  liveBlocks = 0;
  /** How much of the region has ever been handed out, and so is resident. */
  residentBytes = 0;
  /** A bit for each page that is in use. */
  private readonly used: Int32Array;
  /** For each page of packed blocks, how many are live. */
  private readonly packedCounts: Uint16Array;
  /** No page before it is free. */
  private firstFree = 0;
  /** The page that small blocks are being packed into, and the next offset there. It is never freed. */
  private openPage = NO_PAGE;
  private packedEnd = 0;

  constructor(byteLength: number) {
    this.packedCounts = new Uint16Array(byteLength >> PAGE_BITS);
    this.used = new Int32Array((this.packedCounts.length + 31) >> 5);
  }

  /** Gives the offset of `bytes`, a multiple of 8, or `NO_BLOCK`. No new page is taken beyond the offset `limit`. */
  allocate(bytes: number, limit: number): number {
    const offset = bytes <= LARGEST_PACKED ? this.pack(bytes, limit) : this.takePages(pagesFor(bytes), limit);
    if (offset !== NO_BLOCK) this.liveBlocks++;
    return offset;
  }

  free(offset: number, bytes: number): void {
    const page = offset >> PAGE_BITS;
    this.liveBlocks--;
    if (bytes > LARGEST_PACKED) this.freePages(page, pagesFor(bytes));
    else if (--this.packedCounts[page] > 0) return;
    else if (page === this.openPage) this.packedEnd = page << PAGE_BITS;
    else this.freePages(page, 1);
  }

  private pack(bytes: number, limit: number): number {
    if (this.packedEnd + bytes > (this.openPage + 1) << PAGE_BITS) {
      // The full page has live blocks, or it would have been started again. The last of them frees it.
      const offset = this.takePages(1, limit);
      if (offset === NO_BLOCK) return NO_BLOCK;
      this.openPage = offset >> PAGE_BITS;
      this.packedEnd = offset;
    }
    this.packedCounts[this.openPage]++;
    this.packedEnd += bytes;
    return this.packedEnd - bytes;
  }

  private takePages(count: number, limit: number): number {
    const end = Math.min(limit >> PAGE_BITS, this.packedCounts.length);
    let first = (this.firstFree = this.next(this.firstFree, this.packedCounts.length, false));
    while (first + count <= end) {
      const obstacle = this.next(first, first + count, true);
      if (obstacle === first + count) {
        this.flip(first, count);
        this.residentBytes = Math.max(this.residentBytes, obstacle << PAGE_BITS);
        return first << PAGE_BITS;
      }
      first = this.next(obstacle, end, false);
    }
    return NO_BLOCK;
  }

  private freePages(first: number, count: number): void {
    this.flip(first, count);
    this.firstFree = Math.min(this.firstFree, first);
  }

  /** The first page from `from` on that is used, or free, as asked; or else `end`. It looks at 32 at a time. */
  private next(from: number, end: number, isUsed: boolean): number {
    for (let page = from; page < end; page = (page | 31) + 1) {
      const bits = (isUsed ? this.used[page >> 5] : ~this.used[page >> 5]) >> (page & 31);
      if (bits !== 0) return Math.min(page + 31 - Math.clz32(bits & -bits), end);
    }
    return end;
  }

  private flip(first: number, count: number): void {
    for (let page = first; page < first + count; page++) this.used[page >> 5] ^= 1 << (page & 31);
  }
}
