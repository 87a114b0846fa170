import { WebWorkerExecutor } from 'forkjoin-rx/web';
import { tasks } from '../../../flow/support';

export * from '../../../flow/support';

export function usePool() {
  const worker = () => new Worker('/checklist-worker.js', { type: 'module' });
  return new WebWorkerExecutor({ tasks, worker, parallelism: 2 });
}
