import { describeValue } from '../../options';

/** What a task has to emit: the yields of a generator, or the elements of whatever iterable it returned. */
export type Yields =
  | { readonly isAsync: false; readonly iterator: Iterator<unknown, unknown> }
  | { readonly isAsync: true; readonly iterator: AsyncIterator<unknown, unknown> };

type Candidate = Partial<Iterable<unknown> & AsyncIterable<unknown>> | null | undefined;

export function yieldsOf(
  result: unknown,
  taskName: string,
  remedy = 'For one result a call, use invoke or forkJoinMap.',
): Yields {
  const candidate = result as Candidate;
  if (typeof candidate?.[Symbol.asyncIterator] === 'function') {
    return { isAsync: true, iterator: (result as AsyncIterable<unknown>)[Symbol.asyncIterator]() };
  }
  if (typeof candidate?.[Symbol.iterator] === 'function') {
    return { isAsync: false, iterator: (result as Iterable<unknown>)[Symbol.iterator]() };
  }
  throw new TypeError(
    `${taskName} gave ${describeValue(result)}, where a generator, an array or another iterable is needed. ${remedy}`,
  );
}
