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
