import { copyOf, packThrown, unpack } from '../../codec/packet';
import { SerializationError, TaskLoadError } from '../../errors';
import { now } from '../../platform/time';
import { ignore, isThenable } from '../../promises';
import { type Yields, yieldsOf } from '../../task/definition/yields';
import { context, type Scope } from '../../task/scope';
import type { Done, Failure } from '../plan/order';
import type { RunData } from '../plan/run-data';
import { PIPELINE } from '../plan/shape';
import type { Coroutine } from './coroutine';
import { Output } from './output';
import { explained, type WorkerPlan } from './plan';

/** With this much for the caller, a piece gives back its rest, or yields a portion. */
export const FULL_BYTES = 2 << 20;
export const FULL_LENGTH = 16_384;
const FULL_FAILURES = 1024;
/** The plan's pack size may be from another run, whose values were far smaller. */
const FIRST_PACK = 16;
/** What one source value may give, where nothing can pause its `flatMap`. */
const MOST_UNPAUSED_BYTES = 12 << 20;
/** Milliseconds for which a value waits for others to fill its portion. */
export const PORTION_TIME = 5;
/** Inside a `flatMap` the clock is read about this often, in milliseconds. */
const TICK = 0.1;
const LONGEST_COUNTDOWN = 1024;

export type Place = Pick<Failure, 'at' | 'value' | 'line'>;

export interface SinkOwner {
  readonly scope: Scope;
  /** How the caller will know the source value at this index of the leaf. */
  locate(index: number | undefined, value: unknown): Place;
  beforeAwaiting(): void;
}

/** A copy for `onFailure`. The steps may have made the value one that can't cross. */
export function copyIfPossible(value: unknown): unknown {
  try {
    return copyOf(value, PIPELINE, 'value');
  } catch {
    return undefined;
  }
}

/** What a loop runs into: the accumulator or the values of some neighbouring positions, and their failures. */
export class Sink {
  /** Not yet in the output. The loop calls `spill` when there are `room` of them. */
  values: unknown[] = [];
  room: number;
  accumulator: unknown = undefined;
  /** By step. */
  readonly batches: unknown[][];
  batched = 0;
  /** The rest of a value that a generated loop can't finish. */
  handedOver: Coroutine<void> | undefined = undefined;
  hasAwaited = false;
  /** The run ends here, by a failure or with its last value. */
  isOver = false;
  private output: Output;
  private failures: Failure[] = [];
  /** The clock is read after this many more values of a `flatMap`. */
  private countdown = 1;
  private stride = 1;
  private tickedAt: number;
  private takenAt: number;

  /** `limit` counts down the values that may still be wanted. */
  constructor(
    private readonly plan: WorkerPlan,
    private readonly owner: SinkOwner,
    readonly data: RunData,
    public limit: number,
    time: number,
  ) {
    this.output = new Output(plan);
    this.room = Math.min(limit, plan.packSize, FIRST_PACK);
    this.batches = plan.shape.steps.map(() => []);
    this.tickedAt = this.takenAt = time;
  }

  get isFull(): boolean {
    const { bytes, length } = this.output;
    return bytes >= FULL_BYTES || length >= FULL_LENGTH || this.failures.length >= FULL_FAILURES;
  }

  get isEmpty(): boolean {
    return this.values.length + this.output.length + this.failures.length === 0;
  }

  /** For a promise that the loop is about to await. */
  wait(promise: PromiseLike<unknown>): PromiseLike<unknown> {
    if (!this.hasAwaited) this.owner.beforeAwaiting();
    this.hasAwaited = true;
    if (!this.plan.shape.yields) return promise;
    // A generator task may be paused before it gets to await this.
    const native = Promise.resolve(promise);
    native.catch(ignore);
    return native;
  }

  /** Takes what a function has thrown for the value at `index`, or for a batch. True if the loop must end. */
  fail(thrown: unknown, value: unknown, index?: number): boolean {
    const { plan, owner } = this;
    if (owner.scope.cancellation !== undefined) throw owner.scope.cancellation;
    if (this.spill()) return true;
    const error = explained(plan, thrown);
    // A function that can't run is no fault of the value's.
    this.note(error, !plan.shape.skipsFailures || error instanceof TaskLoadError, value, index);
    return this.isOver;
  }

  /** Takes a record that can't be read. True if the run ends with it. */
  refuse(reason: string, text: string, line: number, endsFile: boolean): boolean {
    if (this.spill()) return true;
    const isFatal = endsFile || !this.plan.shape.skipsFailures;
    const value = isFatal ? undefined : text;
    this.failures.push({ error: reason, isBadRecord: true, isFatal, after: this.output.length, value, line });
    return (this.isOver = isFatal);
  }

  /** Moves `values` to the output. True if the loop must end. */
  spill(): boolean {
    const { values, output, plan } = this;
    if (values.length === 0) return false;
    this.values = [];
    try {
      output.add(values);
      if (plan.shape.isStored && output.bytes > MOST_UNPAUSED_BYTES) throw tooManyValues();
    } catch (error) {
      // They hold later values, which a flush would put before this failure.
      for (const batch of this.batches) batch.length = 0;
      this.note(error, true);
      return true;
    }
    this.limit -= values.length;
    this.room = Math.min(this.limit, plan.packSize);
    this.countdown = 0;
    this.isOver ||= this.limit === 0;
    return this.limit === 0;
  }

  /** Between the values of a `flatMap`, which may never end. True if the loop should let a portion go. */
  isDue(): boolean {
    return (--this.countdown <= 0 || context.attention[0] !== 0) && this.tick();
  }

  /** For what the `flatMap` at this index has given. */
  open(result: unknown, index: number): Yields {
    const { parts, shape } = this.plan;
    const { name } = parts[(shape.steps[index] as { task: number }).task];
    return yieldsOf(result, name, 'For one result a value, use map.');
  }

  /** For an iterator that is left before its end. Whatever has ended the loop outranks a failure of its clean-up. */
  close({ iterator }: Yields): Promise<unknown> | undefined {
    try {
      const returned = iterator.return?.();
      return isThenable(returned) ? Promise.resolve(returned).catch(ignore) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Gives what has come since the last call, as a segment of this many positions. */
  take(span: number, elapsed: number): Done {
    this.spill();
    const { output, failures, batched, hasAwaited } = this;
    this.output = new Output(this.plan);
    this.failures = [];
    this.takenAt = now();
    const { length, bytes, packs: values } = output;
    return { span, elapsed, batched, hasAwaited, length, bytes, values, failures };
  }

  /** Runs `flush`, which passes on the batches that are not full. Their values come before a failure that ended the loop. */
  *flushBatches(flush: () => Coroutine<unknown>): Coroutine<void> {
    // A failure ends a flush too, and may leave values in a later step's batch.
    while (this.limit > 0 && this.batches.some((batch) => batch.length > 0)) {
      const fatal = this.isOver ? this.failures.pop() : undefined;
      this.isOver = false;
      yield* flush();
      if (fatal === undefined || this.spill() || this.isOver) continue;
      this.failures.push({ ...fatal, after: this.output.length });
      this.isOver = true;
    }
  }

  private tick(): boolean {
    this.owner.scope.throwIfCancelled();
    const time = now();
    const isQuick = time - this.tickedAt < TICK;
    this.countdown = this.stride = isQuick ? Math.min(2 * this.stride, LONGEST_COUNTDOWN) : 1;
    this.tickedAt = time;
    return this.plan.shape.yields === true && (this.isFull || time - this.takenAt >= PORTION_TIME);
  }

  private note(thrown: unknown, isFatal: boolean, value?: unknown, index?: number): void {
    const place = this.owner.locate(index, isFatal ? undefined : value);
    this.failures.push({ error: unpack(packThrown(thrown)), isFatal, after: this.output.length, ...place });
    this.isOver = isFatal;
  }
}

function tooManyValues(): SerializationError {
  return new SerializationError(
    `One value of a pipeline gave more than ${MOST_UNPAUSED_BYTES} bytes, and a BullMQ server can't pause it. ` +
      'Give flatMap less to do for each value, or end the pipeline with take or a collector.',
  );
}
