import { type Span, TRACE_CAPACITY } from '../../memory/pool/trace-log';

/**
 * An event in Chrome's Trace Event Format. Times are in microseconds from the start of the trace.
 *
 * @example
 * ```ts
 * const steals = traceEvents.filter((event: TraceEvent) => event.ph === 's').length;
 * ```
 */
export interface TraceEvent {
  /** `X` for what a worker ran, `s` and `f` for the two ends of a steal, `M` for a track's name, `i` for a loss. */
  readonly ph: 'X' | 's' | 'f' | 'M' | 'i';
  /** For `X`, the task's name. */
  readonly name: string;
  /** The category, by which a viewer filters. */
  readonly cat: string;
  /** The same for all. */
  readonly pid: number;
  /** The worker's track. A replacement gets a new one. */
  readonly tid: number;
  /** When it began. */
  readonly ts: number;
  /** For `X`, how long it took. */
  readonly dur?: number;
  /** Pairs an `s` with its `f`. */
  readonly id?: number;
  /** Binds an `f` to the span that begins there. */
  readonly bp?: 'e';
  /** Draws an `i` across all tracks. */
  readonly s?: 'g';
  /** `runs` for a span that stands for several, `dropped` for a loss, and `name` for a track. */
  readonly args?: Readonly<Record<string, string | number>>;
}

export interface Recording {
  readonly spans: readonly Span[];
  readonly dropped: number;
  /** Workers' indices by their ids, for those that should have a track even if they ran nothing. */
  readonly workers: ReadonlyMap<number, number>;
  readonly start: number;
  readonly end: number;
}

const pid = 1;

export function traceEventsOf({ spans, dropped, workers, start, end }: Recording): TraceEvent[] {
  const at = (time: number): number => Math.round(1e6 * (Math.max(start, Math.min(time, end)) - start)) / 1e3;
  const tracks = new Map(workers);
  const events: TraceEvent[] = [];
  const latest = new Map<number, Span>();
  let lastStart = start;
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const { workerId: tid, name, runs, victim } = span;
    const ts = at(span.start);
    // Short by a nanosecond, so that a viewer's own rounding makes no neighbours overlap.
    const dur = Math.max(0, Math.round(1e3 * (at(span.end) - ts)) - 1) / 1e3;
    events.push({ ph: 'X', cat: 'task', name, pid, tid, ts, dur, ...(runs > 1 && { args: { runs } }) });
    if (victim !== 0) {
      // A viewer draws an arrow only from inside a span, and by now the victim may be waiting.
      const source = latest.get(victim);
      const from =
        source === undefined ? ts : Math.max(at(source.start), Math.min(ts, at(source.end) - 0.01));
      const steal = { cat: 'steal', name: 'steal', pid, id: events.length };
      events.push({ ph: 's', ...steal, tid: victim, ts: from }, { ph: 'f', ...steal, tid, ts, bp: 'e' });
    }
    tracks.set(tid, span.workerIndex);
    latest.set(tid, span);
    lastStart = span.start;
  }
  if (dropped > 0) events.push(lossOf(dropped, at(lastStart), spans[0].workerId));
  const names = Array.from(tracks, ([tid, index]) => naming('thread_name', tid, `worker ${index}`));
  return [naming('process_name', names[0]?.tid ?? 0, 'ForkJoinPool'), ...names].concat(events);
}

function naming(name: string, tid: number, text: string): TraceEvent {
  return { ph: 'M', cat: '__metadata', name, pid, tid, ts: 0, args: { name: text } };
}

function lossOf(dropped: number, ts: number, tid: number): TraceEvent {
  const name = `${dropped} later spans were dropped: a trace keeps ${TRACE_CAPACITY}`;
  return { ph: 'i', s: 'g', cat: 'trace', name, pid, tid, ts, args: { dropped } };
}
