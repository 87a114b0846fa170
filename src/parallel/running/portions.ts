import { CancellationError } from '../../errors';
import { clearTimeout, setTimeout, type Timer } from '../../platform/time';
import type { Segment } from '../plan/order';
import { type Coroutine, resume, type Resumed } from './coroutine';
import type { Part } from './part';
import { PORTION_TIME } from './sink';

/**
 * Runs a part as a generator task, which its lane can pause. That is for steps that may give any number of values for one
 * of the source's, or may await for any time: the values so far don't wait for those.
 */
export async function* portionsOf(part: Part): AsyncGenerator<Segment[], void> {
  const { sink, scope } = part;
  const coroutine = part.run();
  let timer: Timer | undefined;
  let due: Promise<undefined> | undefined;
  /** While a promise is awaited, the coroutine can't be ended. */
  let next: Promise<Resumed<Segment[]>> | undefined;
  let step: Resumed<Segment[]> | undefined;

  function portion(): Segment[] {
    clearTimeout(timer);
    due = undefined;
    return [sink.take(0, 0)];
  }

  try {
    for (step = coroutine.next(); !step.done; next = undefined) {
      if (step.value === undefined) yield portion();
      next = resume(coroutine, step.value, scope);
      if (step.value !== undefined && !sink.isEmpty) {
        due ??= new Promise((resolve) => (timer = setTimeout(() => resolve(undefined), PORTION_TIME)));
        if ((await Promise.race([due, next])) === undefined) yield portion();
      }
      step = await next;
    }
    yield step.value;
  } finally {
    clearTimeout(timer);
    if (step?.done === false) await unwind(coroutine, next, part);
  }
}

/** Lets the iterators of a `flatMap` clean up. */
async function unwind(
  coroutine: Coroutine<unknown>,
  next: Promise<Resumed<unknown>> | undefined,
  { scope }: Part,
): Promise<void> {
  await next;
  let step = coroutine.throw(scope.cancellation ?? new CancellationError('The pipeline was left.'));
  while (!step.done) step = await resume(coroutine, step.value, scope);
}
