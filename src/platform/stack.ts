/*
 * A task may recurse until the stack runs out, and must then get its RangeError like any other. If that
 * happened halfway through the scheduler's bookkeeping, a fork would be lost. So the scheduler first proves
 * that there is room, and overflows, if it must, before it has changed anything.
 */

function descend(depth: number): number {
  return depth === 0 ? 0 : descend(depth - 1) + 1;
}

/** Enough for a few calls of code that has run before. */
export function reserveLittleStack(): void {
  descend(64);
}

/** V8 wants 40 KB of stack to compile a function on its first call. */
const FILLER = new Array<number>(6144).fill(0);

/** Enough for any of the scheduler's paths. It takes microseconds. */
export function reserveStack(): void {
  Reflect.apply(descend, undefined, FILLER);
}

export function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes('call stack');
}
