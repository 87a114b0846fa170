/** Numbered copies of a scenario's shared memory. */
export class Snapshots {
  private readonly views: Int32Array[];
  private readonly copies: Int32Array[][] = [];

  constructor(buffers: ArrayBufferLike[]) {
    this.views = buffers.map((buffer) => new Int32Array(buffer));
  }

  save(number: number) {
    const copies = (this.copies[number] ??= this.views.map((view) => new Int32Array(view.length)));
    this.views.forEach((view, index) => copies[index].set(view));
  }

  restore(number: number) {
    this.views.forEach((view, index) => view.set(this.copies[number][index]));
  }
}
