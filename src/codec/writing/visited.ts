/** Up to this many objects, a scan is quicker than hashing and allocates nothing. */
const SCANNED = 24;

/** The objects already in a message, each with the position of its header. */
export class Visited {
  private readonly objects = new Array<object | undefined>(SCANNED).fill(undefined);
  private readonly positions = new Int32Array(SCANNED);
  private count = 0;
  private later: Map<object, number> | undefined = undefined;

  /** Returns the object's earlier position, or notes this one and returns -1. */
  visit(object: object, position: number): number {
    const { objects, count } = this;
    for (let index = 0; index < count; index++) if (objects[index] === object) return this.positions[index];
    if (count === SCANNED) return this.visitLater(object, position);
    objects[count] = object;
    this.positions[count] = position;
    this.count = count + 1;
    return -1;
  }

  clear(): void {
    for (let index = 0; index < this.count; index++) this.objects[index] = undefined;
    this.count = 0;
    this.later = undefined;
  }

  private visitLater(object: object, position: number): number {
    const earlier = (this.later ??= new Map<object, number>()).get(object);
    if (earlier !== undefined) return earlier;
    this.later.set(object, position);
    return -1;
  }
}
