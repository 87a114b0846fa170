/** A shape is worth code of its own after this many uses. */
export const HOT_USES = 64;

let isAllowed = true;

/**
 * Makes a function, or gives `undefined` where code generation is forbidden.
 * Keys are the only data in `body`, and must have gone through `JSON.stringify`.
 */
export function compile<Compiled>(parameters: string, body: string): Compiled | undefined {
  if (!isAllowed) return undefined;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- V8 specialises property access by function
    return new Function(parameters, `'use strict';${body}`) as Compiled;
  } catch (error) {
    // Any other failure is a lack of stack, which costs only this shape its speed.
    if ((error as Error).name === 'EvalError') isAllowed = false;
    return undefined;
  }
}
