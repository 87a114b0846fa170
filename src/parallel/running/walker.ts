import { isThenable } from '../../promises';
import type { TaskFunction } from '../../task/definition/definition';
import type { Yields } from '../../task/definition/yields';
import type { Coroutine } from './coroutine';
import type { WorkerPlan } from './plan';
import type { Sink } from './sink';

/**
 * Takes one value through the steps, and can await or pause anywhere on the way. A generated loop is many times quicker
 * and can do neither, so it hands a value over at the step where that is needed.
 *
 * `index` is that of a step. `origin` is the source value or the batch that the value came from.
 */
export class Walker {
  private readonly firstBatch: number;

  constructor(
    private readonly plan: WorkerPlan,
    private readonly functions: readonly TaskFunction[],
  ) {
    this.firstBatch = plan.shape.steps.findIndex(({ kind }) => kind === 'batch');
  }

  /** Runs `work` for the value at index `at` of the leaf, or for a batch. */
  *attempt(sink: Sink, work: Coroutine<unknown>, value: unknown, at?: number): Coroutine<void> {
    try {
      yield* work;
    } catch (error) {
      sink.fail(error, value, at);
    }
  }

  *from(sink: Sink, index: number, value: unknown, origin: unknown): Coroutine<void> {
    const { steps } = this.plan.shape;
    if (index === steps.length) return yield* this.end(sink, value, origin);
    const step = steps[index];
    if (step.kind !== 'batch') {
      const result = this.functions[step.task].call(
        undefined,
        value,
        ...step.args.map((at) => sink.data[at]),
      );
      return yield* this.afterCall(sink, index, result, value, origin);
    }
    if (index === this.firstBatch) sink.batched++;
    if (sink.batches[index].push(value) >= (sink.data[step.size] as number))
      yield* this.passBatch(sink, index);
  }

  /** The step's function has given `given` for `value`. */
  *afterCall(sink: Sink, index: number, given: unknown, value: unknown, origin: unknown): Coroutine<void> {
    const { kind } = this.plan.shape.steps[index];
    const result = isThenable(given) ? yield sink.wait(given) : given;
    if (kind === 'map') yield* this.from(sink, index + 1, result, origin);
    else if (kind === 'flatMap') yield* this.each(sink, index, sink.open(result, index), origin);
    else if (Boolean(result) !== (kind === 'every'))
      yield* this.from(sink, index + 1, kind === 'filter' ? value : true, origin);
  }

  /** The rest of what a `flatMap` has given, once `first` has run. */
  *each(
    sink: Sink,
    index: number,
    source: Yields,
    origin: unknown,
    first?: Coroutine<unknown>,
  ): Coroutine<void> {
    let isOpen = true;
    try {
      if (first !== undefined) yield* first;
      while (!sink.isOver) {
        const next = source.iterator.next();
        const step = (
          source.isAsync && isThenable(next) ? yield sink.wait(next) : next
        ) as IteratorResult<unknown>;
        if (step.done) return void (isOpen = false);
        yield* this.element(sink, index, step.value, origin);
        if (!sink.isOver && sink.isDue()) yield;
      }
    } finally {
      if (isOpen) yield* this.settle(sink, sink.close(source));
    }
  }

  /** One of the values that a `flatMap` has given. */
  *element(sink: Sink, index: number, given: unknown, origin: unknown): Coroutine<void> {
    yield* this.from(sink, index + 1, isThenable(given) ? yield sink.wait(given) : given, origin);
  }

  passBatch(sink: Sink, index: number): Coroutine<void> {
    const batch = sink.batches[index];
    sink.batches[index] = [];
    return this.attempt(sink, this.from(sink, index + 1, batch, batch), batch);
  }

  /** Passes on the batches that are not full. */
  *flush(sink: Sink): Coroutine<void> {
    for (let index = 0; index < sink.batches.length && !sink.isOver; index++)
      if (sink.batches[index].length > 0) yield* this.passBatch(sink, index);
  }

  *settle(sink: Sink, outcome: unknown): Coroutine<void> {
    if (isThenable(outcome)) yield sink.wait(outcome);
  }

  /** Lets a portion go. */
  *pause(): Coroutine<void> {
    yield;
  }

  private *end(sink: Sink, value: unknown, origin: unknown): Coroutine<void> {
    const { folder, shape } = this.plan;
    if (folder !== undefined) {
      const measure = folder.measure(value) as never;
      return yield* this.settle(sink, folder.add(sink.accumulator as never, measure, value, sink.data));
    }
    const passed = shape.isFollowed && shape.skipsFailures ? [value, origin] : value;
    if (sink.values.push(passed) >= sink.room) sink.spill();
  }
}
