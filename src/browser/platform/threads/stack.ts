import { messageOf } from '../../../options';

export { reserveLittleStack, reserveStack } from '../../../platform/threads/stack';

/** Firefox has an `InternalError` for it, with words of its own. */
export function isStackOverflow(error: unknown): boolean {
  return /^(Maximum call stack|too much recursion)/.test(messageOf(error));
}
