export {
  BufferOverflowError,
  CancellationError,
  ChannelClosedError,
  ConcurrentModificationError,
  RejectedExecutionError,
  SerializationError,
  TaskLoadError,
  TimeoutError,
  WorkerCrashError,
} from './errors';

export { directExecutor } from './direct/direct-executor';
export { setDefaultExecutor } from './flow/default-executor';
export type { Executor } from './flow/executor';

export { LinkedTransferQueue, type LinkedTransferQueueOptions } from './channel/linked/linked-transfer-queue';
export { select, type Selected } from './channel/linked/select';
export { SharedTransferQueue, type SharedTransferQueueOptions } from './channel/shared/shared-transfer-queue';
export type { TimedWaitOptions, TransferQueue, WaitOptions } from './channel/transfer-queue';

export { registerError } from './codec/format/error-classes';
export { move } from './codec/format/move';
export type { Emitted, MapOptions, StreamOptions } from './flow/options';

export { managedBlock } from './task/blocking';
export { taskSignal, throwIfCancelled } from './task/cancellation';
export type { Completer, CompleterCallbacks } from './task/completer/completer';
export { defineCompleter } from './task/completer/define-completer';
export { currentWorker, inForkJoinPool } from './task/current-worker';
export type { CurrentWorker, ManagedBlocker } from './task/scheduler';
export { defineTask, type Task } from './task/fork/define-task';
export type { ForkJoinTask } from './task/fork/fork-state';

export type { WorkerOptions } from './platform/threads/spawn';
export { commonPool } from './pool/common-pool';
export { ForkJoinPool } from './pool/fork-join-pool';
export type { Job, JobOptions } from './pool/jobs/job';
export type { ForkJoinPoolOptions } from './pool/options';
export type { PoolStats } from './pool/stats';
export type { Trace } from './pool/trace/trace';
export type { TraceEvent } from './pool/trace/trace-events';
