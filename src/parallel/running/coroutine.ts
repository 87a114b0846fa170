import { isThenable } from '../../promises';
import type { Scope } from '../../task/scope';

/**
 * Code that may have to await, written once for both cases. It yields a promise to await it, and nothing to let
 * the values that it has made so far go. An async function would make a promise even where no step gives one.
 */
export type Coroutine<R> = Generator<PromiseLike<unknown> | undefined, R, unknown>;

export type Resumed<R> = IteratorResult<PromiseLike<unknown> | undefined, R>;

export function* awaited<T>(value: T | PromiseLike<T>): Coroutine<T> {
  return isThenable(value) ? ((yield value) as T) : value;
}

/** Gives the result at once if the coroutine never awaits, and otherwise a promise of it. */
export function drive<R>(coroutine: Coroutine<R>, scope: Scope): R | Promise<R> {
  const step = coroutine.next();
  return step.done ? step.value : driveOn(coroutine, step, scope);
}

async function driveOn<R>(coroutine: Coroutine<R>, first: Resumed<R>, scope: Scope): Promise<R> {
  let step = first;
  while (!step.done) step = await resume(coroutine, step.value, scope);
  return step.value;
}

/** Awaits what the coroutine has yielded, and runs it up to its next yield. */
export function resume<R>(
  coroutine: Coroutine<R>,
  yielded: PromiseLike<unknown> | undefined,
  scope: Scope,
): Promise<Resumed<R>> {
  return Promise.resolve(yielded).then(
    (value) =>
      scope.cancellation === undefined ? coroutine.next(value) : coroutine.throw(scope.cancellation),
    (error) => coroutine.throw(error),
  );
}
