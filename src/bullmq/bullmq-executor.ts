import { TaskLoadError } from '../errors';
import { type Executor, type Lane, type LaneSink, type LaneSpec, openLane } from '../flow/executor';
import { definitionOf, type NotGenerator, type TaskDefinition } from '../task/definition/definition';
import { Cluster } from './cluster';
import { elementsTo } from './elements';
import { type BullMQExecutorOptions, queueSettings } from './options/options';
import { RemoteCalls } from './remote-calls';
import { RemoteLane } from './remote-lane';

/**
 * Runs tasks on the machines that call {@link serveTasks} with the same queue. Give it to an operator as its
 * `pool`. Each value runs at least once, and its result is emitted exactly once.
 *
 * It connects on first use, and then keeps the process alive until it is closed.
 *
 * @example
 * ```ts
 * const cluster = new BullMQExecutor({ queue: 'images', connection, tasks: { resize } });
 * images.pipe(forkJoinMap(resize, { pool: cluster }));
 * await cluster.invoke(resize, image);
 * await cluster.close();
 * ```
 */
export class BullMQExecutor implements Executor {
  /** `Infinity`: unless it is given a `concurrency`, an operator runs as many values as the servers take. */
  readonly parallelism: number = Infinity;
  /** @internal */
  readonly isRemote = true;
  private readonly cluster: Cluster;
  private readonly names = new Map<TaskDefinition, string>();
  private readonly calls: RemoteCalls;

  /** Throws a `TypeError` or `RangeError` that names a bad option. */
  constructor(options: BullMQExecutorOptions) {
    const settings = queueSettings('BullMQExecutor', options);
    for (const [name, task] of settings.tasks) this.names.set(task, name);
    this.cluster = new Cluster(settings);
    this.calls = new RemoteCalls(this.cluster);
  }

  /** Runs `task(...args)` on a server, and gives its result. */
  async invoke<A extends unknown[], R>(
    task: ((...args: A) => R) & NotGenerator<R>,
    ...args: A
  ): Promise<Awaited<R>> {
    const name = this.nameOfCallee(definitionOf(task, 'BullMQExecutor.invoke'));
    return (await this.calls.call(name, args)) as Awaited<R>;
  }

  /** @internal */
  [openLane]({ task, mode, ...rest }: LaneSpec, sink: LaneSink): Lane {
    const { composition } = task;
    const name = composition ? task.name : this.nameOfCallee(task);
    const pipeline = composition && {
      shape: JSON.parse(composition.shape) as unknown,
      tasks: composition.parts.map((part) => this.nameOf(part)),
    };
    this.cluster.checkOpen();
    const spec = { ...rest, task: name, pipeline, mode: mode === 'fold' ? mode : 'map' } as const;
    return new RemoteLane(this.cluster, spec, mode === 'flatMap' ? elementsTo(sink, name) : sink);
  }

  /**
   * Refuses new values, waits for those it has taken, and disconnects. If the queue has no server for
   * `connectionTimeout`, they fail instead. It works in every state, any number of times.
   */
  close(): Promise<void> {
    return this.cluster.close();
  }

  /** `close()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private nameOfCallee(task: TaskDefinition): string {
    if (task.kind !== 'generator') return this.nameOf(task);
    throw new TypeError(
      `A BullMQExecutor can't run ${this.names.get(task) ?? task.name} as a generator task, since nothing could pause it. ` +
        'Return an array from a plain task, or use a ForkJoinPool.',
    );
  }

  private nameOf(task: TaskDefinition): string {
    const name = this.names.get(task);
    if (name !== undefined) return name;
    throw new TaskLoadError(
      task.origin === undefined
        ? `A BullMQExecutor can't run an inline function (${task.name}): servers never evaluate code from the ` +
            'queue. Use defineTask, and add it to the tasks option here and on the servers.'
        : `${task.name} is not among the tasks of this BullMQExecutor (${[...this.names.values()].join(', ')}). ` +
            'Add it to the tasks option here and on the servers.',
    );
  }
}
