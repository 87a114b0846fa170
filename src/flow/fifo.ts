const FIRST_CHUNK = 8;
/** Larger arrays would each get pages of their own from the system, at a fault a page. */
const LARGEST_CHUNK = 2048;

class Chunk<T> {
  readonly items: (T | undefined)[];
  next: Chunk<T> | undefined = undefined;

  constructor(capacity: number) {
    this.items = new Array<T | undefined>(capacity);
  }
}

/** In place of a chunk, in a queue that has held nothing, or much. */
const NO_CHUNK = new Chunk<never>(0);

/** A queue of linked arrays: cheap to create, never copied as it grows, and it gives memory back. */
export class Fifo<T> {
  length = 0;
  private head: Chunk<T> = NO_CHUNK;
  private tail = this.head;
  private readAt = 0;
  private writeAt = 0;

  push(item: T): void {
    if (this.writeAt === this.tail.items.length) this.grow();
    this.tail.items[this.writeAt++] = item;
    this.length++;
  }

  /** The queue must not be empty. */
  peek(): T {
    return this.head.items[this.readAt] as T;
  }

  /** The queue must not be empty. */
  shift(): T {
    const { items, next } = this.head;
    const item = items[this.readAt] as T;
    items[this.readAt++] = undefined;
    if (--this.length === 0) {
      this.readAt = this.writeAt = 0;
      if (items.length > FIRST_CHUNK) this.head = this.tail = NO_CHUNK;
    } else if (this.readAt === items.length) {
      this.head = next!;
      this.readAt = 0;
    }
    return item;
  }

  clear(): void {
    if (this.length === 0) return;
    this.head = this.tail = NO_CHUNK;
    this.length = this.readAt = this.writeAt = 0;
  }

  private grow(): void {
    const chunk = new Chunk<T>(Math.min(FIRST_CHUNK + this.length, LARGEST_CHUNK));
    if (this.tail === NO_CHUNK) this.head = chunk;
    else this.tail.next = chunk;
    this.tail = chunk;
    this.writeAt = 0;
  }
}
