import { onAbort } from '../../abort';
import { isTransferQueue } from '../../channel/transfer-queue';
import { canAbort, isIxIterable, Upstream, type UpstreamIterator } from '../../channel/upstream';
import { ignore } from '../../promises';
import { Fifo } from '../fifo';
import { COMPLETED, type Ending, Gate, type Outlet } from '../gate';
import type { Plan } from '../stages/plan';
import { runDirectly, type Stage } from '../stages/stage';
import { createReader, type Reader, type ReaderOptions, type Source } from './reader';
import { repairPipe } from './repairs';

/** A signal that ends an iteration, and the error that it does so with. */
export interface Interruption {
  readonly signal: AbortSignal;
  reason(): unknown;
}

type Answer = IteratorResult<unknown> | Promise<never>;

const NOTHING = Symbol();

/** The unanswered calls of `next()`, as an outlet whose gate is open while there is one. */
class Requests {
  readonly gate = new Gate();
  private readonly pending = new Fifo<(answer: Answer) => void>();
  private ending: Ending | undefined = undefined;
  private isCapturing = false;
  private captured: unknown = NOTHING;

  /** The caller opens the gate, once there is something behind it. */
  add(): Promise<IteratorResult<unknown>> {
    const promise = new Promise(this.enlist);
    if (this.ending !== undefined) this.end(this.ending);
    return promise;
  }

  /** No call is waiting, or being answered. */
  get isIdle(): boolean {
    return this.pending.length === 0 && !this.isCapturing;
  }

  /** The stage's next value, if it can emit one right now. */
  capture(stage: Stage | undefined): IteratorResult<unknown> | undefined {
    this.isCapturing = true;
    stage?.emitOne();
    const value = this.captured;
    this.isCapturing = false;
    this.captured = NOTHING;
    return value === NOTHING ? undefined : { value, done: false };
  }

  answer(value: unknown): void {
    if (this.isCapturing && this.captured === NOTHING) this.captured = value;
    else if (this.pending.length > 0) this.answerOldest(value);
  }

  private answerOldest(value: unknown): void {
    this.pending.shift()({ value, done: false });
    if (this.pending.length === 0) this.gate.shut();
  }

  /** As with a generator, one call gets the error, and later ones are done. */
  end(ending: Ending): void {
    if (this.ending !== COMPLETED) this.ending = ending;
    while (this.pending.length > 0) {
      const answer = this.ending.failed
        ? Promise.reject(this.ending.error)
        : { value: undefined, done: true };
      this.ending = COMPLETED;
      this.pending.shift()(answer);
    }
  }

  private readonly enlist = (resolve: (answer: Answer) => void): void => this.pending.push(resolve);
}

/**
 * Reads a source through an optional stage, starting at the first `next()`. It is no async generator, because
 * that would make `return()` wait behind a pending `next()`.
 */
export class FlowIterator<T> implements AsyncIterableIterator<T>, UpstreamIterator {
  private readonly requests = new Requests();
  private readonly outlet: Outlet = {
    gate: this.requests.gate,
    isDeferred: true,
    next: (value) => this.requests.answer(value),
    error: (error) => this.finish({ failed: true, error }),
    complete: () => this.finish(COMPLETED),
  };
  private readonly stage: Stage | undefined;
  private readonly touchesQueue: boolean;
  private readonly interruptions: Interruption[] = [];
  private readonly readerOptions: ReaderOptions;
  /** Of a source that `leave` has let go of, for the `return` that may follow. */
  private cleanUp: Promise<unknown> | undefined = undefined;
  private reader: Reader | undefined = undefined;
  private withdrawals: (() => void)[] = [];
  private isPaused = false;
  private state: 'new' | 'running' | 'interrupted' | 'ended' = 'new';

  constructor(
    private readonly source: Source<unknown>,
    plan: Plan | undefined,
    interruption?: Interruption,
  ) {
    this.stage = plan?.createStage(this.outlet);
    this.touchesQueue = isTransferQueue(source) || plan?.queue !== undefined;
    // A promise could not reach a task. A queue takes any value.
    const awaits = plan !== undefined && plan.queue === undefined;
    this.readerOptions = { awaits, signal: interruption?.signal };
    const signal = plan?.signal;
    if (signal !== undefined) this.interruptions.push({ signal, reason: (): unknown => signal.reason });
    if (canAbort(interruption?.signal)) this.interruptions.push(interruption);
  }

  get hasQueue(): boolean {
    return this.touchesQueue || this.reader?.hasQueue === true;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    // Most values are already there, and a promise that is born settled costs half as much.
    const ready = this.requests.isIdle ? this.requests.capture(this.stage) : undefined;
    if (ready !== undefined) return Promise.resolve(ready as IteratorResult<T>);
    const promise = this.requests.add();
    if (this.state === 'running') this.requests.gate.open();
    else if (this.state === 'new') this.start();
    return promise as Promise<IteratorResult<T>>;
  }

  async return(value?: unknown): Promise<IteratorResult<T>> {
    this.leave();
    this.requests.end(COMPLETED);
    const { cleanUp } = this;
    this.cleanUp = undefined;
    await cleanUp;
    return { value, done: true };
  }

  leave(): boolean {
    this.cleanUp ??= this.release();
    this.cleanUp?.catch(ignore);
    return !this.requests.isIdle;
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.reader?.setPaused(isPaused);
  }

  private start(): void {
    this.state = 'running';
    for (const interruption of this.interruptions) {
      if (interruption.signal.aborted) return this.interrupt(interruption);
      this.withdrawals.push(onAbort(interruption.signal, () => this.interrupt(interruption)));
    }
    // A plain source that is just read has nothing to lose, and is Ix's to return or to drop.
    const isPlain = this.stage === undefined && !this.touchesQueue && !isIxIterable(this.source);
    const upstream = isPlain ? undefined : Upstream.of(this.readerOptions.signal);
    if (upstream?.add(this) === false) return;
    if (upstream !== undefined) this.withdrawals.push(() => upstream.remove(this));
    // Emitting only settles a promise, and whoever awaits it has a context of their own.
    if (this.stage?.start(runDirectly) === false) return;
    repairPipe(this.source);
    this.reader = createReader(this.source, this.stage ?? this.outlet, this.readerOptions);
    if (this.isPaused) this.reader.setPaused(true);
    else this.reader.run();
  }

  private interrupt(interruption: Interruption): void {
    this.state = 'interrupted';
    if (this.stage === undefined) this.outlet.error(interruption.reason());
    else this.stage.abort(interruption.reason());
  }

  /** As in `for await`, the source cleans up before an error comes out. A signal waits for nothing. */
  private finish(ending: Ending): void {
    if (this.state === 'ended') return;
    const isUrgent = this.state === 'interrupted';
    const cleanUp = this.release()?.catch(ignore);
    if (cleanUp === undefined || isUrgent) this.requests.end(ending);
    else void cleanUp.then(() => this.requests.end(ending));
  }

  private release(): Promise<unknown> | undefined {
    this.state = 'ended';
    for (const withdraw of this.withdrawals) withdraw();
    this.withdrawals = [];
    this.stage?.close();
    return this.reader?.stop();
  }
}
