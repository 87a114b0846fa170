/** Walks a tree of decisions depth first: each pass repeats the last, up to its last untried branch. */
export class Choices {
  private readonly path: { taken: number; count: number }[] = [];
  private depth = 0;

  choose(count: number) {
    if (count === 1) return 0;
    const choice = (this.path[this.depth++] ??= { taken: 0, count });
    if (choice.count !== count) throw new Error('The scenario is not deterministic.');
    return choice.taken;
  }

  /** Prepares to make the same decisions again. */
  rewind() {
    this.depth = 0;
  }

  /** False once every path has been taken. */
  advance() {
    const { path } = this;
    this.rewind();
    while (path.length > 0 && ++path[path.length - 1].taken === path[path.length - 1].count) path.pop();
    return path.length > 0;
  }
}
