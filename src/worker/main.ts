import { throwUncaught, workerSetup } from '../platform/threads/threads';
import type { WorkerSetup } from '../protocol/messages';
import { startWorker } from './start';

startWorker(workerSetup as WorkerSetup).catch(throwUncaught);
