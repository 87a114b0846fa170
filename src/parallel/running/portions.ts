import { CancellationError } from '../../errors';
import { clearTimeout, setTimeout, type Timer } from '../../platform/time';
import type { Scope } from '../../task/scope';
import type { Segment } from '../plan/order';
import { awaited, type Coroutine, resume, type Resumed } from './coroutine';
import type { Part } from './part';
import { PORTION_TIME } from './sink';

/** Yields a portion to pass it on, and a promise to await it. */
type Portions = Generator<Segment[] | PromiseLike<unknown> | undefined, void, unknown>;

/**
 * Runs a part as a generator task, which its lane can pause. That is for steps that may give any number of values for one
 * of the source's, or may await for any time: the values so far don't wait for those.
 *
 * Unlike an async generator, it gives a promise only if a step does. So the direct executor keeps to virtual time.
 */
export function portionsOf(part: Part): object {
  const portions = portionsAndPromises(part);
  function settle(step: ReturnType<Portions['next']>): unknown {
    if (step.done || Array.isArray(step.value)) return step;
    return Promise.resolve(step.value).then(
      (value) => settle(portions.next(value)),
      (error) => settle(portions.throw(error)),
    );
  }
  const iterator = { next: () => settle(portions.next()), return: () => settle(portions.return()) };
  return { [Symbol.asyncIterator]: () => iterator };
}

function* portionsAndPromises(part: Part): Portions {
  const { sink, scope } = part;
  const coroutine = part.run();
  let timer: Timer | undefined;
  let due: Promise<undefined> | undefined;

  function portion(): Segment[] {
    clearTimeout(timer);
    due = undefined;
    return [sink.take(0, 0)];
  }

  /** The lane may leave at any portion. While `next` is pending, the coroutine can't be ended. */
  function* offer(next?: Promise<unknown>): Portions {
    let isLeft = true;
    try {
      yield portion();
      isLeft = false;
    } finally {
      if (isLeft) yield* unwind(coroutine, next, scope);
    }
  }

  try {
    let step = coroutine.next();
    while (!step.done) {
      if (step.value === undefined) {
        yield* offer();
        step = coroutine.next();
        continue;
      }
      const next = resume(coroutine, step.value, scope);
      if (!sink.isEmpty) {
        due ??= new Promise((resolve) => (timer = setTimeout(() => resolve(undefined), PORTION_TIME)));
        if ((yield Promise.race([due, next])) === undefined) yield* offer(next);
      }
      step = (yield next) as Resumed<Segment[]>;
    }
    yield step.value;
  } finally {
    clearTimeout(timer);
  }
}

/** Lets the iterators of a `flatMap` clean up. */
function* unwind(
  coroutine: Coroutine<unknown>,
  next: Promise<unknown> | undefined,
  scope: Scope,
): Coroutine<void> {
  yield* awaited(next);
  let step = coroutine.throw(scope.cancellation ?? new CancellationError('The pipeline was left.'));
  while (!step.done) step = yield* awaited(resume(coroutine, step.value, scope));
}
