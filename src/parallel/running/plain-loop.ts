import { isThenable } from '../../promises';
import type { TaskFunction } from '../../task/definition/definition';
import type { Coroutine } from './coroutine';
import type { Loop } from './loop';
import type { WorkerPlan } from './plan';
import type { Sink } from './sink';

/** Does what a generated loop does, several times more slowly, where code generation is forbidden. */
export function plainLoop({ shape, folder }: WorkerPlan, functions: readonly TaskFunction[]): Loop {
  const { steps } = shape;
  const firstBatch = steps.findIndex(({ kind }) => kind === 'batch');

  function* settled(sink: Sink, value: unknown): Coroutine<unknown> {
    return isThenable(value) ? yield sink.wait(value) : value;
  }

  function* attempt(sink: Sink, index: number, value: unknown, at?: number): Coroutine<void> {
    try {
      yield* from(sink, index, value, value);
    } catch (error) {
      sink.fail(error, value, at);
    }
  }

  function* from(sink: Sink, index: number, value: unknown, origin: unknown): Coroutine<void> {
    if (index === steps.length) return yield* end(sink, value, origin);
    const step = steps[index];
    if (step.kind === 'batch') {
      if (index === firstBatch) sink.batched++;
      if (sink.batches[index].push(value) >= (sink.data[step.size] as number)) yield* passBatch(sink, index);
      return;
    }
    const result = yield* settled(sink, functions[step.task](value, ...step.args.map((at) => sink.data[at])));
    const next = (passed: unknown): Coroutine<void> => from(sink, index + 1, passed, origin);
    if (step.kind === 'map') yield* next(result);
    else if (step.kind === 'flatMap') yield* eachOf(sink, result, step.task, next);
    else if (Boolean(result) !== (step.kind === 'every')) yield* next(step.kind === 'filter' ? value : true);
  }

  function* eachOf(
    sink: Sink,
    result: unknown,
    task: number,
    next: (value: unknown) => Coroutine<void>,
  ): Coroutine<void> {
    const source = sink.open(result, task);
    let isOpen = true;
    try {
      while (!sink.isOver) {
        const step = (yield* settled(sink, source.iterator.next())) as IteratorResult<unknown>;
        if (step.done) return void (isOpen = false);
        yield* next(yield* settled(sink, step.value));
        if (!sink.isOver && --sink.countdown <= 0 && sink.tick()) yield;
      }
    } finally {
      if (isOpen) yield* sink.close(source);
    }
  }

  function passBatch(sink: Sink, index: number): Coroutine<void> {
    const batch = sink.batches[index];
    sink.batches[index] = [];
    return attempt(sink, index + 1, batch);
  }

  function* end(sink: Sink, value: unknown, origin: unknown): Coroutine<void> {
    if (folder === undefined) {
      const passed = shape.isFollowed && shape.skipsFailures ? [value, origin] : value;
      if (sink.values.push(passed) >= sink.room) sink.spill();
    } else {
      const measure = folder.measure(value) as never;
      yield* settled(sink, folder.add(sink.accumulator as never, measure, value, sink.data));
    }
  }

  return function* (sink, values, at, to, flushes) {
    while (at < to && !sink.isOver) {
      yield* attempt(sink, 0, values === undefined ? at : values[at], at);
      at++;
      if (sink.hasAwaited || sink.isFull) break;
    }
    for (let index = 0; flushes && index < steps.length && !sink.isOver; index++)
      if (sink.batches[index].length > 0) yield* passBatch(sink, index);
    return at;
  };
}
