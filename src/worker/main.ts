import { alignArguments, throwUncaught, workerSetup } from '../platform/threads/threads';
import type { WorkerSetup } from '../protocol/messages';
import { startWorker } from './start';

/** The workers' bundle ends by calling this. */
export function main(): void {
  alignArguments();
  startWorker(workerSetup as WorkerSetup).catch(throwUncaught);
}
