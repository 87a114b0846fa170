import { TaskLoadError } from '../../errors';
import { CallLine } from '../../flow/call-line';
import { type Executor, type Lane, type LaneSink, type LaneSpec, openLane } from '../../flow/executor';
import { checkCount, checkDuration, checkOptions, wrongType } from '../../options';
import { type NotGenerator, type TaskDefinition, valueTaskOf } from '../../task/definition/definition';
import { type InlineReference, referenceTo } from '../../task/definition/registry';
import type { WebReference } from '../common/messages';
import { tasksByName, type WebWorkerExecutorOptions } from '../common/options';
import { Dispatcher } from './dispatcher';
import { WebLane, type WebLaneSpec } from './web-lane';

const MOST_WORKERS = 256;

/**
 * Runs tasks on Web Workers whose script calls {@link serveTasks}. Give it to an operator as its `pool`. It starts
 * workers as it needs them, and keeps them until it is closed.
 *
 * @example
 * ```ts
 * const pool = new WebWorkerExecutor({
 *   tasks,
 *   worker: () => new Worker(new URL('./app.worker', import.meta.url), { type: 'module' }),
 * });
 * images.pipe(forkJoinMap(tasks.resize, { pool }));
 * ```
 */
export class WebWorkerExecutor implements Executor {
  /** How many workers there may be, and how many values an operator runs at once unless it is given a `concurrency`. */
  readonly parallelism: number;
  private readonly names = new Map<TaskDefinition, string>();
  private readonly dispatcher: Dispatcher;
  /** By function, while it has calls. */
  private readonly calls = new Map<unknown, CallLine>();

  /** Throws a `TypeError` or `RangeError` that names a bad option. */
  constructor(options: WebWorkerExecutorOptions) {
    checkOptions(options, 'WebWorkerExecutor', ['tasks', 'worker', 'parallelism', 'killAfter']);
    const { tasks, worker, parallelism = spareCores(), killAfter = 1000 } = options;
    for (const [name, task] of tasksByName(tasks)) this.names.set(task, name);
    if (typeof worker !== 'function') throw wrongType('worker', 'a function that makes a new Worker', worker);
    checkCount('parallelism', parallelism, 1, MOST_WORKERS);
    checkDuration('killAfter', killAfter);
    this.parallelism = parallelism;
    this.dispatcher = new Dispatcher({ worker, parallelism, killAfter });
  }

  /** Runs `task(...args)` on a worker, and gives its result. */
  async invoke<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...args: A
  ): Promise<Awaited<R>> {
    return (await (this.calls.get(task) ?? this.openCalls(task)).call(args)) as Awaited<R>;
  }

  /** @internal */
  [openLane](spec: LaneSpec, sink: LaneSink): Lane {
    return this.laneFor(spec, sink);
  }

  /** Refuses new values, waits for those it has taken, and ends the workers. It works any number of times. */
  close(): Promise<void> {
    return this.dispatcher.close();
  }

  private openCalls(fn: unknown): CallLine {
    const task = valueTaskOf(fn, 'WebWorkerExecutor.invoke');
    const spec = {
      task,
      mode: 'call',
      args: [],
      concurrency: Infinity,
      timeout: Infinity,
      allowance: 1,
    } as const;
    const line: CallLine = new CallLine(
      (sink) => this.laneFor(spec, sink),
      () => {
        this.calls.delete(fn);
        line.lane.close();
      },
    );
    this.calls.set(fn, line);
    return line;
  }

  private laneFor(spec: WebLaneSpec, sink: LaneSink): WebLane {
    this.dispatcher.checkOpen(false);
    const { name, composition } = spec.task;
    const parts = composition?.parts.map((part) => this.referenceTo(part));
    const reference = parts ? { name, shape: composition!.shape, parts } : this.referenceTo(spec.task);
    return new WebLane(this.dispatcher, reference, spec, sink);
  }

  private referenceTo(task: TaskDefinition): WebReference {
    const reference =
      task.origin === undefined ? (referenceTo(task) as InlineReference) : this.names.get(task);
    if (reference !== undefined) return reference;
    throw new TaskLoadError(
      `The tasks of this WebWorkerExecutor (${[...this.names.values()].join(', ')}) don't include ${task.name}. ` +
        'Add it to the tasks option here and in serveTasks.',
    );
  }
}

/** One core is left to the page. */
function spareCores(): number {
  const { navigator } = globalThis as { navigator?: { hardwareConcurrency?: number } };
  return Math.min(Math.max(1, (navigator?.hardwareConcurrency ?? 1) - 1), MOST_WORKERS);
}
