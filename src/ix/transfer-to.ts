import type { OperatorAsyncFunction } from 'ix/interfaces';
import type { TransferQueue } from '../channel/transfer-queue';
import type { TransferOptions } from '../flow/options';
import { planTransfer } from '../flow/stages/plan';
import { operatorOf } from './operator';

/**
 * Transfers each value to `queue`, in order, and emits it once a consumer has pulled it. Nothing moves until
 * the result is iterated. Leaving early withdraws what was not pulled. Unless `close` is `false`, the queue
 * is closed when the stream ends, with its error if it fails.
 *
 * @example
 * ```ts
 * pullFrom(lines).pipe(forkJoinMap(parse), transferTo(queue)).forEach(count).catch(report);
 * for await (const record of queue) await save(record);
 * ```
 */
export function transferTo<E, T extends E = E>(
  queue: TransferQueue<E>,
  options: TransferOptions = {},
): OperatorAsyncFunction<T, T> {
  return operatorOf(planTransfer(queue, options));
}
