import { now, timeOrigin } from '../../platform/time';
import { isThenable } from '../../promises';
import type { ForkJoinTask } from '../../task/fork/fork-state';
import { context, type Scope } from '../../task/scope';
import { type Done, endsRun, isDone, type PieceOrder, type Segment } from '../plan/order';
import type { RunData } from '../plan/run-data';
import { awaited, type Coroutine } from './coroutine';
import { type Cursor, cursorOf } from './cursor';
import type { Loop } from './loop';
import { checkAccumulator } from './output';
import type { WorkerPlan } from './plan';
import { type Place, Sink, type SinkOwner } from './sink';
import { Splitter } from './splitter';
import type { Walker } from './walker';

export interface PartHost {
  readonly plan: WorkerPlan;
  readonly loop: Loop;
  readonly walker: Walker;
  /** A function of the user's will get the accumulator. */
  readonly checksAccumulator: boolean;
  readonly data: RunData;
  fork(order: PieceOrder): ForkJoinTask<Segment[] | Promise<Segment[]>>;
}

interface Forked {
  readonly fork: ReturnType<PartHost['fork']>;
  readonly to: number;
}

/**
 * One worker's part in a piece. It forks the right half of what it has and goes on with the left. A half that nobody has
 * stolen is taken back and run into the same sink, so there is an accumulator for each steal, and not for each fork.
 *
 * Thieves take the oldest fork, which is the furthest right. So what a part runs itself is one stretch from its start.
 */
export class Part implements SinkOwner {
  readonly scope = context.currentScope as Scope;
  readonly sink: Sink;
  private readonly cursor: Cursor;
  private readonly splitter: Splitter;
  private readonly startedAt = now();
  private readonly deadline: number;
  /** Neighbours, from right to left. The last begins at `end`. */
  private readonly forks: Forked[] = [];
  private end: number;
  /** It runs nothing from here on, and gives the rest back. */
  private stop = Infinity;

  constructor(
    private readonly host: PartHost,
    private readonly order: PieceOrder,
  ) {
    const { plan, data } = host;
    const { piece, limit, forks } = order;
    this.deadline = order.deadline ?? timeOrigin + this.startedAt + order.time;
    this.end = piece.to;
    this.cursor = cursorOf(plan.shape, piece, data);
    const copies = plan.folder === undefined || piece.values !== undefined;
    this.splitter = new Splitter(plan.pace, forks, copies, this.cursor.longestLeaf);
    this.sink = new Sink(plan, this, data, limit, this.startedAt);
  }

  *run(): Coroutine<Segment[]> {
    const { sink, host, order } = this;
    try {
      sink.accumulator = host.plan.folder?.create(host.data);
      yield* this.runLeaves();
      const reached = Math.min(this.cursor.position, this.end);
      const segments: Segment[] = [yield* this.ownSegment(reached - order.piece.from)];
      if (!sink.isOver && reached < this.end) segments.push({ rest: this.cursor.slice(reached, this.end) });
      if (!sink.isOver) yield* this.joinInto(segments);
      return segments;
    } finally {
      for (const { fork } of this.forks) if (!fork.cancel()) void fork.quietlyJoin();
    }
  }

  locate(index: number | undefined, value: unknown): Place {
    return this.cursor.locate(index, value);
  }

  /** This worker would start its own forks while the part awaits. How many values overlap is the caller's to say. */
  beforeAwaiting(): void {
    if (this.order.forks > 0) this.stopAt(this.cursor.position + 1);
  }

  private *runLeaves(): Coroutine<void> {
    const { sink, cursor, splitter, scope } = this;
    let time = this.startedAt;
    while (!sink.isOver) {
      const at = cursor.position;
      if (at >= this.stop || (at >= this.end && !this.takeBack())) return;
      if (at >= this.end) continue;
      if (time !== this.startedAt) scope.throwIfCancelled();
      if (this.mayFork(time) && this.offer(at)) time = now();
      const most = Math.min(this.end, this.stop);
      cursor.read(at + splitter.nextLeaf(most - at), most);
      for (;;) {
        cursor.index = yield* this.host.loop(sink, cursor.values, cursor.index, cursor.end);
        if (sink.isOver || cursor.goesOn?.(sink) !== true) break;
        scope.throwIfCancelled();
      }
      const before = time;
      time = now();
      splitter.measure(cursor.position - at, time - before);
      if (this.isOutOfTime(time) || sink.isFull) this.stopAt(cursor.position);
    }
  }

  private mayFork(time: number): boolean {
    return this.order.forks > 0 && this.stop === Infinity && !this.isOutOfTime(time);
  }

  /** Each rest needs an accumulator of its own. So a part that will end within as much time again goes on. */
  private isOutOfTime(time: number): boolean {
    const overtime = timeOrigin + time - this.deadline;
    if (overtime < 0) return false;
    const { order, forks, cursor } = this;
    if (this.host.plan.folder === undefined || order.forks === 0) return true;
    const left = (forks[forks.length - this.queuedCount]?.to ?? this.end) - cursor.position;
    const pace = (time - this.startedAt) / (cursor.position - order.piece.from);
    return !(overtime + left * pace < order.time);
  }

  /** Of its forks that nobody has stolen. */
  private get queuedCount(): number {
    const { length } = this.forks;
    return length === 0 ? 0 : Math.min(length, this.scope.scheduler.currentWorker.queuedTaskCount);
  }

  /** True if it has forked. */
  private offer(at: number): boolean {
    const { order, splitter, forks } = this;
    const count = forks.length;
    for (let queued = this.queuedCount; splitter.shouldFork(this.end - at, queued); queued++) {
      const middle = this.aligned(at + Math.ceil((this.end - at) / 2));
      if (middle >= this.end) break;
      const piece = this.cursor.slice(middle, this.end);
      if (piece.from >= this.end) break;
      forks.push({
        fork: this.host.fork({ ...order, piece, deadline: this.deadline, isWhole: false }),
        to: this.end,
      });
      this.end = piece.from;
    }
    return forks.length > count;
  }

  private takeBack(): boolean {
    if (this.forks.at(-1)?.fork.tryUnfork() !== true) return false;
    this.end = this.forks.pop()!.to;
    return true;
  }

  private stopAt(position: number): void {
    this.stop = Math.min(this.stop, this.aligned(position));
    while (this.takeBack());
  }

  private aligned(position: number): number {
    const { grain, piece } = this.order;
    return grain === 1 ? position : piece.from + Math.ceil((position - piece.from) / grain) * grain;
  }

  private *ownSegment(span: number): Coroutine<Done> {
    const { sink } = this;
    const { plan, walker, checksAccumulator } = this.host;
    if (sink.batched > 0) yield* sink.flushBatches(() => walker.flush(sink));
    const done = sink.take(span, now() - this.startedAt);
    if (plan.shape.format !== undefined)
      [done.lines, done.next] = [this.cursor.lineCount, this.cursor.position];
    if (span > 0 && this.order.deadline === undefined) plan.pace = done.elapsed / span;
    if (plan.folder === undefined || sink.isOver) return done;
    if (checksAccumulator) checkAccumulator(sink.accumulator);
    done.accumulator = sink.accumulator;
    return done;
  }

  /** From left to right, until one ends the run. */
  private *joinInto(segments: Segment[]): Coroutine<void> {
    let wanted = this.sink.limit;
    for (let forked; (forked = this.forks.pop());) {
      const joined = forked.fork.join();
      for (const segment of isThenable(joined) ? yield* awaited(joined) : joined) {
        if (!(yield* this.merge(segments[segments.length - 1], segment))) segments.push(segment);
        if (isDone(segment) && (endsRun(segment) || (wanted -= segment.length) <= 0)) return;
      }
    }
  }

  /** False unless both are accumulators, and `left` now stands for both. */
  private *merge(left: Segment, right: Segment): Coroutine<boolean> {
    const { plan, checksAccumulator } = this.host;
    if (plan.folder === undefined || !isDone(left) || !isDone(right) || right.failures.length > 0)
      return false;
    left.accumulator = yield* awaited(
      plan.folder.merge(left.accumulator as never, right.accumulator as never),
    );
    if (checksAccumulator) checkAccumulator(left.accumulator);
    if (left.lines !== undefined) [left.lines, left.next] = [left.lines + right.lines!, right.next];
    left.span += right.span;
    left.elapsed += right.elapsed;
    left.batched += right.batched;
    left.hasAwaited ||= right.hasAwaited;
    return true;
  }
}
