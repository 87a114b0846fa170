export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === 'object' && value !== null && typeof (value as Promise<unknown>).then === 'function'
  );
}

/** A handler for an outcome that is of no interest, or that is reported another way. */
export function ignore(): void {}
