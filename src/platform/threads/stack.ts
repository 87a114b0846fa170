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

/** Whether less than about 150 KB are left. */
export function isNearEndOfStack(): boolean {
  try {
    Reflect.apply(() => void Reflect.apply(reserveStack, undefined, PLENTY), undefined, PLENTY);
    return false;
  } catch {
    return true;
  }
}

/** Whether a stack that overflows in a promise hook ends the thread. The only other way to ask is to crash. */
export function hookOverflowIsFatal(): boolean {
  const [major, minor] = process.versions.node.split('.').map(Number);
  const mendedIn: Record<number, number> = { 20: 20, 22: 22, 24: 13, 25: 3 };
  return major < 26 && minor < (mendedIn[major] ?? Infinity);
}

export function isStackOverflow(error: unknown): boolean {
  try {
    return error instanceof RangeError && error.message.includes('call stack');
  } catch {
    return false; // A task may throw anything, a revoked Proxy included.
  }
}
