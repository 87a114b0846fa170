import { ChannelClosedError } from '../../errors';
import { wrongType } from '../../options';
import { Call, checkWaitOptions, TIMED } from '../calls';
import { beginPull, type TimedWaitOptions, type Wait, type WaitOptions } from '../transfer-queue';
import { LinkedTransferQueue } from './linked-transfer-queue';

/**
 * What {@link select} took, and from where.
 *
 * @example
 * ```ts
 * const { queue, value }: Selected<LinkedTransferQueue<string>> = await select([urgent, routine]);
 * ```
 */
export type Selected<Q> =
  Q extends LinkedTransferQueue<infer T>
    ? {
        /** The queue that gave the element. */
        readonly queue: Q;
        /** The element. */
        readonly value: T;
      }
    : never;

type Queue = LinkedTransferQueue<unknown>;

/** A pull on every queue. The first to be matched withdraws the rest before anything else can run. */
class Selection extends Call<Selected<Queue> | undefined> implements Wait {
  private readonly pulls: Wait[] = [];
  private isOver = false;

  constructor(queues: readonly Queue[]) {
    super();
    let open = queues.length;
    const fail = (error: unknown): void => {
      if (this.withdraw()) this.fail(error);
    };
    const end = (): void => {
      if (--open === 0) fail(new ChannelClosedError('Every queue given to select is closed and empty.'));
    };
    for (const queue of queues) {
      if (this.isOver) break;
      const receive = (value: unknown): void => {
        this.withdraw();
        this.succeed({ queue, value });
      };
      this.pulls.push(queue[beginPull]({ receive, end, fail }));
    }
  }

  withdraw(): boolean {
    if (this.isOver) return false;
    this.isOver = true;
    for (const pull of this.pulls) pull.withdraw();
    return true;
  }
}

/**
 * Takes one element from exactly one of `queues`: the first listed that has one, or else the first to get
 * one. Queues that have ended are passed over, and when all have, it rejects with `ChannelClosedError`. A
 * queue that ends with an error rejects it with that error.
 *
 * @example
 * ```ts
 * const { queue, value } = await select([urgent, routine]);
 * ```
 */
export function select<Q extends LinkedTransferQueue<unknown>>(
  queues: readonly Q[],
  options?: WaitOptions & { readonly timeout?: undefined },
): Promise<Selected<Q>>;
/** As without a timeout, but gives `undefined` once it has passed. */
export function select<Q extends LinkedTransferQueue<unknown>>(
  queues: readonly Q[],
  options: TimedWaitOptions,
): Promise<Selected<Q> | undefined>;
export function select(queues: readonly Queue[], options: TimedWaitOptions = {}): Promise<unknown> {
  checkQueues(queues);
  checkWaitOptions(options, 'select', TIMED);
  if (options.signal?.aborted) return Promise.reject(options.signal.reason);
  const selection = new Selection(queues);
  return selection.promise(selection, options);
}

function checkQueues(queues: unknown): void {
  if (!Array.isArray(queues)) throw wrongType('The queues of select', 'an array', queues);
  if (queues.length === 0) throw new RangeError('select needs at least one queue.');
  for (const [index, queue] of queues.entries()) {
    if (!(queue instanceof LinkedTransferQueue)) {
      throw wrongType(`queues[${index}] of select`, 'a LinkedTransferQueue', queue);
    }
  }
}
