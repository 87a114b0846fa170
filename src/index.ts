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
export type { TimedWaitOptions, TransferQueue, WaitOptions } from './channel/transfer-queue';

export { registerError } from './codec/error-classes';
export { move } from './codec/move';
export type { Emitted, MapOptions, StreamOptions } from './flow/options';
