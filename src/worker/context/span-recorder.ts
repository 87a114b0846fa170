import { NO_SPAN, type TraceLog } from '../../memory/pool/trace-log';
import type { WorkerIdentity } from '../../protocol/messages';

/** Milliseconds. Stretches that are shorter than this, and follow each other as closely, merge into one span. */
const TINY = 0.1;
/** The name of a span that stands for several tasks. */
const MIXED = 'tiny tasks';

/** Writes what one worker runs into a trace. Its spans never nest: a task that helps with another is cut around it. */
export class SpanRecorder {
  /** For the next span: the id of the worker that its fork was stolen from. */
  victim = 0;
  private isOpen = false;
  private isStolen = false;
  private start = 0;
  private name = '';
  /** Where the open stretch is written. Once that has merged, the same place serves the next. */
  private span = NO_SPAN;
  private nameInSpan: string | undefined = undefined;
  /** The last span, for as long as it is of tiny stretches. */
  private readonly run = { span: NO_SPAN, name: '', end: -Infinity, count: 0 };

  constructor(
    private readonly log: TraceLog,
    private readonly worker: WorkerIdentity,
  ) {}

  /** From `time` on the worker is in the task of this name, or in none. */
  switchTo(name: string | undefined, time: number): void {
    if (this.isOpen) this.close(time);
    if (name !== undefined) this.open(name, time);
  }

  private open(name: string, time: number): void {
    const { log, worker, victim } = this;
    this.victim = 0;
    this.isOpen = true;
    this.isStolen = victim !== 0;
    this.start = time;
    this.name = name;
    if (this.span === NO_SPAN && (this.span = log.take()) === NO_SPAN) return log.countDropped();
    if (name !== this.nameInSpan) log.name(this.span, (this.nameInSpan = name));
    log.open(this.span, worker.workerId, worker.index, victim, time);
  }

  private close(time: number): void {
    const { log, run, span, name } = this;
    this.isOpen = false;
    if (span === NO_SPAN) return;
    // A stolen fork keeps a span of its own, for its arrow to point at.
    const isTiny = !this.isStolen && time - this.start < TINY;
    if (isTiny && this.start - run.end < TINY) {
      log.hide(span);
      if (name !== run.name && run.name !== MIXED) log.name(run.span, (run.name = MIXED));
      return log.close(run.span, (run.end = time), ++run.count);
    }
    log.close(span, time, 1);
    Object.assign(run, { span, name, end: isTiny ? time : -Infinity, count: 1 });
    this.span = NO_SPAN;
    this.nameInSpan = undefined;
  }
}
