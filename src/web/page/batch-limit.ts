import { now } from '../../platform/time';

/** Values go one by one, at about 0.2 ms each, until more than this many have come without a lull. */
const LONGEST_UNBATCHED = 256;
/** Milliseconds with nothing to do. */
const LULL = 50;
/** In a flood, a batch has one value for each so many that have come. */
const FLOOD_SHARE = 100;
/** And one for each so many that wait. So a small burst goes one by one, and a stream's last values are spread out. */
const BACKLOG_SHARE = 8;
/** The benchmark row of tiny values needs this many: with 32 it is three times slower. */
const LARGEST_BATCH = 128;
/** Milliseconds. Where one batch took so long, there may be more slow values. */
const SLOW = 50;
/** How many values then go one by one. Their messages cost about as much as a slow value. */
const UNBATCHED_AFTER_SLOW = 1000;

/**
 * Keeps a lane's batches no larger than speed demands, since a synchronous value that turns out slow holds back the
 * rest of its own. The page can't give those to another worker, not even after a deadline: a report that is on its
 * way looks like none, so it never knows that they have not started.
 */
export class BatchLimit {
  private flood = 0;
  private idleSince = 0;
  private unbatchedLeft = 0;

  noteValue(isLaneBusy: boolean): void {
    if (!isLaneBusy && now() - this.idleSince > LULL) this.flood = 0;
    this.flood++;
  }

  noteIdle(): void {
    this.idleSince = now();
  }

  /** One has computed for `elapsed` milliseconds, and ended. */
  noteBatch(elapsed: number): void {
    if (elapsed >= SLOW) this.unbatchedLeft = UNBATCHED_AFTER_SLOW;
  }

  /** The most values for the batch that is about to go, when `backlog` wait. */
  next(backlog: number): number {
    if (this.unbatchedLeft-- > 0 || this.flood <= LONGEST_UNBATCHED) return 1;
    return Math.ceil(Math.min(this.flood / FLOOD_SHARE, backlog / BACKLOG_SHARE, LARGEST_BATCH));
  }
}
