import { NO_TRACE, type PoolMemory } from '../../memory/pool/pool-memory';
import { TRACE_LOG_BYTES, TraceLog } from '../../memory/pool/trace-log';
import { allocateSparse, countSharedBytes } from '../../platform/threads/garbage';
import { now } from '../../platform/time';
import type { Supervisor } from '../workers/supervisor';
import { type TraceEvent, traceEventsOf } from './trace-events';

/**
 * A timeline of a pool's workers that is being recorded.
 *
 * @example
 * ```ts
 * const trace: Trace = pool.startTrace();
 * await pool.invoke(fib, 40);
 * await writeFile('trace.json', JSON.stringify(await trace.stop()));
 * ```
 */
export interface Trace {
  /** Ends the recording and gives it, without waiting for any task. Every call gives the same. */
  stop(): Promise<{
    /** The events, in Chrome's Trace Event Format. */
    traceEvents: TraceEvent[];
  }>;
}

/** The log is an ordinary share, so workers that start later get it too. */
export function startTrace(memory: PoolMemory, supervisor: Supervisor): Trace {
  if (memory.traceId !== NO_TRACE)
    throw new Error('The pool is being traced already. Call stop() on that trace before you start another.');
  let log: TraceLog | undefined = new TraceLog(allocateSparse(TRACE_LOG_BYTES));
  const workersAtStart = indicesOf(supervisor);
  const start = now();
  [memory.traceId] = supervisor.announcements.share([log.buffer]);

  const finish = (full: TraceLog): TraceEvent[] => {
    const end = now();
    const { dropped } = full;
    const spans = full.read();
    log = undefined;
    memory.traceId = NO_TRACE;
    supervisor.announcements.unshare([full.buffer]);
    countSharedBytes(full.usedBytes);
    const workers = new Map([...workersAtStart, ...indicesOf(supervisor)]);
    return traceEventsOf({ spans, dropped, workers, start, end });
  };
  let result: ReturnType<Trace['stop']> | undefined;
  return { stop: () => (result ??= Promise.resolve({ traceEvents: finish(log as TraceLog) })) };
}

function indicesOf({ workers }: Supervisor): [number, number][] {
  return workers.map(({ workerId, index }) => [workerId, index]);
}
