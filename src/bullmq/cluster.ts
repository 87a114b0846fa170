import { copyOf } from '../codec/packet';
import { RejectedExecutionError } from '../errors';
import { withoutContext } from '../platform/caller-context';
import { setImmediate } from '../platform/time';
import { checkOutsidePool } from '../task/current-worker';
import { JobTracker, type TrackerHost } from './job-tracker';
import type { QueueSettings } from './options/options';
import { PIPELINE_VERSION, type Request, VERSION } from './payload/payload';
import type { HostedLane, JobListener, PackedValue, RemoteLaneHost, RemoteLaneSpec } from './remote-host';
import { store } from './payload/store';
import type { Stored } from './payload/stored-value';

/** What the lanes of one `BullMQExecutor` share: a connection that is made on demand, and a common end. */
export class Cluster implements RemoteLaneHost, TrackerHost {
  isClosing = false;
  private tracker: JobTracker | undefined = undefined;
  /** Jobs that were given up in an outage, for the next connection to remove. */
  private leftovers: readonly string[] = [];
  private readonly busyLanes = new Set<HostedLane>();
  private onIdle: (() => void) | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;

  constructor(private readonly settings: QueueSettings) {}

  get needsServers(): boolean {
    return this.isClosing && this.busyLanes.size > 0;
  }

  checkOpen(): void {
    checkOutsidePool('A BullMQExecutor');
    if (this.isClosing) throw new RejectedExecutionError('This BullMQExecutor is closed. Make a new one.');
  }

  pack(value: unknown, task: string, root: string): PackedValue {
    const isPlain = typeof value === 'number' || typeof value === 'string';
    return store(isPlain ? value : copyOf(value, task, root), task, root);
  }

  /** The connections and timers that a job sets off outlive the request that sent it, and must not keep its context. */
  defer(callback: () => void): void {
    withoutContext(() => setImmediate(callback));
  }

  addJob(
    { task, pipeline, mode, timeout, stopsAtFailure }: RemoteLaneSpec,
    args: PackedValue,
    values: readonly PackedValue[],
    listener: JobListener,
  ): () => void {
    const request: Request = {
      version: pipeline === undefined ? VERSION : PIPELINE_VERSION,
      task,
      pipeline,
      mode,
      timeout: timeout === Infinity ? null : timeout,
      stopsAtFailure,
      args: args.stored as Stored,
      values: values.map((value) => value.stored as Stored),
    };
    this.tracker ??= new JobTracker(this.settings, this, this.leftovers);
    return this.tracker.add(request, listener);
  }

  setBusy(lane: HostedLane, isBusy: boolean): void {
    if (isBusy) this.busyLanes.add(lane);
    else if (this.busyLanes.delete(lane) && this.busyLanes.size === 0) this.onIdle?.();
  }

  lost(error: Error, leftovers: readonly string[]): void {
    this.tracker = undefined;
    this.leftovers = leftovers;
    this.abortLanes(error);
  }

  deserted(): void {
    const message = `This BullMQExecutor was closed while the queue "${this.settings.queue}" had no server.`;
    this.abortLanes(new RejectedExecutionError(`${message} Start one with serveTasks.`));
  }

  close(): Promise<void> {
    return (this.closing ??= this.finish());
  }

  private async finish(): Promise<void> {
    this.isClosing = true;
    // A slow consumer must not keep the executor from closing.
    for (const lane of this.busyLanes) lane.setPaused(false);
    if (this.busyLanes.size > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
    await this.tracker?.close();
  }

  private abortLanes(error: Error): void {
    // A copy, since a consumer that hears of it may start another stream at once.
    for (const lane of [...this.busyLanes]) lane.abort(error);
  }
}
