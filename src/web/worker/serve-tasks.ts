import { packThrown } from '../../codec/packet';
import { checkOptions } from '../../options';
import { setImmediate } from '../../platform/time';
import { Kind, type Order, Progress, type Reply, type Report, type Run } from '../common/messages';
import { type ServeTasksOptions, tasksByName } from '../common/options';
import { openParcel, transfersOf } from '../common/parcel';
import { BatchRun, type RunHost } from './batch-run';
import { ServedTasks } from './served-tasks';

interface ScopeEvent {
  readonly data?: Order | null;
  readonly error?: unknown;
  readonly message?: string;
  readonly reason?: unknown;
  preventDefault(): void;
}

/** What is used of a dedicated worker's global scope. */
interface WorkerScope {
  postMessage(reply: Reply, transfer?: ArrayBuffer[]): void;
  addEventListener(type: string, listener: (event: ScopeEvent) => void): void;
  close: () => void;
}

/** A worker's side of the messages. */
class Server implements RunHost {
  /** By batch, until it has ended. */
  private readonly runs = new Map<number, BatchRun>();
  /** By lane, until the page closes it. */
  private readonly args = new Map<number, unknown[]>();

  constructor(
    private readonly scope: WorkerScope,
    private readonly tasks: ServedTasks,
  ) {
    // The page would hear of an error only as text, and of the other three not at all.
    const close = scope.close.bind(scope);
    const crash = (cause: unknown, event?: ScopeEvent): void => {
      event?.preventDefault();
      scope.postMessage({ kind: Kind.Crashed, cause: packThrown(cause) });
      close();
    };
    scope.addEventListener('error', (event) => crash(event.error ?? new Error(event.message), event));
    scope.addEventListener('unhandledrejection', (event) => crash(event.reason, event));
    scope.addEventListener('messageerror', () => crash(new Error("It could not read the page's message.")));
    scope.close = () => crash(new Error('It called close().'));
    scope.addEventListener('message', ({ data }) => this.obey(data));
    // The rest of the script may take long, and would look like a worker that is stuck.
    setImmediate(() => scope.postMessage({ kind: Kind.Ready }));
  }

  report(report: Report): void {
    if (report.progress === Progress.Ended) this.runs.delete(report.batch);
    this.scope.postMessage(report, transfersOf(report.parcels.concat(report.returned)));
  }

  /** Only where batches share the worker can one be blamed for another. */
  noteTurn(reply: Reply): void {
    if (this.runs.size > 1) this.scope.postMessage(reply);
  }

  private obey(order: Order | null | undefined): void {
    switch (order?.kind) {
      case Kind.Hello:
        return this.scope.postMessage({ kind: Kind.Ready });
      case Kind.Run:
        return this.run(order);
      case Kind.Acknowledge:
        return this.runs.get(order.batch)?.acknowledge(order.index, order.cost);
      case Kind.Cancel:
        this.runs.get(order.batch)?.cancel();
        return this.scope.postMessage({ kind: Kind.Ready });
      case Kind.Forget:
        this.args.delete(order.lane);
    }
  }

  private run(order: Run): void {
    const { batch, lane, spec } = order;
    this.scope.postMessage({ kind: Kind.Started, batch });
    if (order.args !== undefined) this.args.set(lane, openParcel(order.args) as unknown[]);
    const task = this.tasks.find(spec.task);
    const run = new BatchRun(order, task, this.args.get(lane) ?? [], this);
    this.runs.set(batch, run);
    run.advance();
  }
}

let server: Server | undefined;

/**
 * Makes this Web Worker run tasks for the {@link WebWorkerExecutor} that started it. Call it once, in the worker's
 * script. No task starts before, so the script may first await whatever its tasks need.
 *
 * @example
 * ```ts
 * // app.worker.ts
 * import * as tasks from './tasks';
 * serveTasks({ tasks });
 * ```
 */
export function serveTasks(options: ServeTasksOptions): void {
  checkOptions(options, 'serveTasks', ['tasks']);
  const tasks = tasksByName(options.tasks);
  if (!('DedicatedWorkerGlobalScope' in globalThis)) {
    throw new Error(
      "serveTasks of 'forkjoin-rx/web' must be called in a Web Worker. Put it in a script of its own, which " +
        'the worker option of a WebWorkerExecutor starts, and which the page does not import.',
    );
  }
  if (server !== undefined) throw new Error('serveTasks was called twice. Give all the tasks to one call.');
  server = new Server(globalThis as unknown as WorkerScope, new ServedTasks(tasks));
}
