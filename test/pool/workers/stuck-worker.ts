import { SharedTransferQueue } from 'forkjoin-rx';
import { newGates, open, passAsync } from '../../support/gates';
import { offerTo } from '../fixtures/production';
import { Gate, hold } from '../fixtures/tasks';

/** Blocks the caller until the stuck worker, which `release` frees, has answered. The other one is kept busy. */
export async function takeAnswerSync(pool, release) {
  const gates = newGates();
  const other = pool.invoke(hold, gates, 'held');
  await passAsync(gates, Gate.Started);
  const queue = new SharedTransferQueue();
  const job = pool.invoke(offerTo, queue, 'answer');
  void release();
  const answer = queue.takeSync();
  open(gates, Gate.Release);
  await Promise.all([job, other]);
  return answer;
}
