import type { WorkerStatus } from '../../memory/pool/worker-status';
import { now } from '../../platform/time';
import type { WorkerSettings } from '../../protocol/messages';
import type { Peer, Peers } from './peers';

/** After this many milliseconds, a peer that seems free and still takes nothing is no longer waited for. */
const PATIENCE = 100;

interface BalanceHost {
  readonly status: WorkerStatus;
  readonly peers: Peers;
  readonly settings: WorkerSettings;
}

/**
 * Spreads async tasks. One returns to its worker at its first `await`, so the quickest worker would start
 * them all, and then do alone all the work that comes after the awaits. The row "5 ms of work after an await"
 * needs this.
 */
export class Balance {
  /** Work was left to a peer, which may turn to something else: look again soon. */
  hasDeferred = false;
  private waitingSince: number | undefined;

  constructor(private readonly worker: BalanceHost) {}

  /**
   * Whether an idle peer holds clearly fewer suspended tasks, and should start the next one. The `owner` of a
   * fork counts even if it is busy: most likely it is still making the rest.
   */
  shouldDefer(owner?: Peer): boolean {
    const { status, peers, settings } = this.worker;
    const load = status.suspended;
    const isOutranked =
      load > 0 &&
      peers.all.some(
        (peer) =>
          (peer === owner || (peer.index < settings.parallelism && peer.isIdle)) &&
          peer.status.suspended * 5 < load * 4,
      );
    if (!isOutranked) this.waitingSince = undefined;
    else if (now() - (this.waitingSince ??= now()) < PATIENCE) return (this.hasDeferred = true);
    return false;
  }

  /** For a worker that goes to sleep. Gives whether it should wake by a timer. */
  rest(): boolean {
    if (!this.hasDeferred) this.waitingSince = undefined;
    return this.hasDeferred;
  }
}
