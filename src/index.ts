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

export type { Executor } from './flow/executor';

export { LinkedTransferQueue, type LinkedTransferQueueOptions } from './channel/linked-transfer-queue';
export { select, type Selected } from './channel/select';
export { SharedTransferQueue, type SharedTransferQueueOptions } from './channel/shared-transfer-queue';
export type { TimedWaitOptions, TransferQueue, WaitOptions } from './channel/transfer-queue';

export { registerError } from './codec/error-classes';
export { move } from './codec/move';
export type { Emitted, MapOptions, StreamOptions } from './flow/options';

export { managedBlock, type ManagedBlocker } from './task/blocking';
export { taskSignal, throwIfCancelled } from './task/cancellation';
export { type Completer, type CompleterCallbacks, defineCompleter } from './task/completer';
export { currentWorker, type CurrentWorker, inForkJoinPool } from './task/context';
export { defineTask, type Task } from './task/define-task';
export type { ForkJoinTask } from './task/fork-state';

export type { WorkerOptions } from './platform/spawn';
export { commonPool } from './pool/common-pool';
export { ForkJoinPool } from './pool/fork-join-pool';
export type { Job, JobOptions } from './pool/job';
export type { ForkJoinPoolOptions } from './pool/options';
export type { PoolStats } from './pool/stats';
