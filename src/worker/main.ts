import { throwUncaught, workerSetup } from '../platform/threads';
import type { WorkerSetup } from './protocol';
import { startWorker } from './start';

startWorker(workerSetup as WorkerSetup).catch(throwUncaught);
