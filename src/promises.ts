export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === 'object' && value !== null && typeof (value as Promise<unknown>).then === 'function'
  );
}

/** A handler for an outcome that is of no interest, or that is reported another way. */
export function ignore(): void {}

/** V8's `Promise.all` takes fewer than 2^21 values. */
const LONGEST_ALL = 2 ** 20;

export function allResults(values: unknown[]): Promise<unknown[]> {
  if (values.length <= LONGEST_ALL) return Promise.all(values);
  const halves = [values.slice(0, values.length >> 1), values.slice(values.length >> 1)];
  return Promise.all(halves.map(allResults)).then(([left, right]) => left.concat(right));
}
