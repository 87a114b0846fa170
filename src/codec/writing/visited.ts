/** Up to this many objects, a scan is quicker than hashing and allocates nothing. */
const SCANNED = 24;

/** The objects already in a message, each with the position of its header. */
export class Visited {
  private readonly objects = new Array<object | undefined>(SCANNED).fill(undefined);
  private readonly positions = new Int32Array(SCANNED);
  private count = 0;
  private later: LaterObjects | undefined = undefined;

  /** Returns the object's earlier position, or notes this one and returns -1. */
  visit(object: object, position: number): number {
    const { objects, count } = this;
    for (let index = 0; index < count; index++) if (objects[index] === object) return this.positions[index];
    if (count === SCANNED) return (this.later ??= new LaterObjects()).visit(object, position);
    objects[count] = object;
    this.positions[count] = position;
    this.count = count + 1;
    return -1;
  }

  /** Forgets the objects written at `position` or after it. */
  rewind(position: number): void {
    this.later?.rewind(position);
    while (this.count > 0 && this.positions[this.count - 1] >= position)
      this.objects[--this.count] = undefined;
  }

  clear(): void {
    for (let index = 0; index < this.count; index++) this.objects[index] = undefined;
    this.count = 0;
    this.later = undefined;
  }
}

class LaterObjects {
  private readonly positions = new Map<object, number>();
  private readonly order: object[] = [];

  visit(object: object, position: number): number {
    const earlier = this.positions.get(object);
    if (earlier !== undefined) return earlier;
    this.positions.set(object, position);
    this.order.push(object);
    return -1;
  }

  rewind(position: number): void {
    const { positions, order } = this;
    while (order.length > 0 && positions.get(order.at(-1)!)! >= position) positions.delete(order.pop()!);
  }
}
