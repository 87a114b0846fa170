import type { OperatorFunction } from 'rxjs';
import type { TransferQueue } from '../channel/transfer-queue';
import type { TransferOptions } from '../flow/options';
import { planTransfer } from '../flow/stages/plan';
import { operatorOf } from './operator';

/**
 * Transfers each value to `queue`, in order, and emits it once a consumer has pulled it. A slow consumer
 * therefore slows a `pullFrom` up the pipe. Unsubscribing withdraws what was not pulled. Unless `close` is
 * `false`, the queue is closed when the stream ends, with its error if it fails.
 *
 * @example
 * ```ts
 * pullFrom(lines).pipe(forkJoinMap(parse), transferTo(queue)).subscribe({ error: report });
 * for await (const record of queue) await save(record);
 * ```
 */
export function transferTo<E, T extends E = E>(
  queue: TransferQueue<E>,
  options: TransferOptions = {},
): OperatorFunction<T, T> {
  return operatorOf(planTransfer(queue, options));
}
