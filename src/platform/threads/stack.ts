/*
 * A task may recurse until the stack runs out, and must then get its RangeError like any other. If that
 * happened halfway through the scheduler's bookkeeping, a fork would be lost. So the scheduler first proves
 * that there is room, and overflows, if it must, before it has changed anything.
 */

function takeArguments(): void {}

/** Passed as arguments, each element takes 8 bytes of stack. */
const LITTLE = new Array<number>(256).fill(0);
/** V8 wants 40 KB of stack to compile a function on its first call. */
const PLENTY = new Array<number>(6144).fill(0);

/** Enough for a few calls of code that has run before. */
export function reserveLittleStack(): void {
  Reflect.apply(takeArguments, undefined, LITTLE);
}

/** Enough for any of the scheduler's paths. */
export function reserveStack(): void {
  Reflect.apply(takeArguments, undefined, PLENTY);
}

export function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes('call stack');
}
