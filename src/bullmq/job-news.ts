import { RejectedExecutionError } from '../errors';
import { CANCELLATION, errorOf, malformed, parseReply, type StoredOutcome } from './payload/payload';
import type { JobView } from './redis/commands';
import { isRefusal } from './redis/replies';
import type { JobListener, JobReply } from './remote-host';
import { restore } from './payload/restore';

/* What a look at a job in Redis means for the lane that sent it. */

/** Throws if a line is no reply. */
export function repliesIn(lines: readonly string[]): JobReply[] {
  return lines
    .filter((line) => line !== CANCELLATION)
    .map((line) => {
      const { outcomes, returned, elapsed } = parseReply(line);
      return { outcomes: outcomes.map(restoreOutcome), returned, elapsed, bytes: line.length };
    });
}

function restoreOutcome([index, isFulfilled, stored]: StoredOutcome): JobReply['outcomes'][number] {
  try {
    return [index, isFulfilled, restore(stored)];
  } catch (error) {
    return [index, false, error];
  }
}

/**
 * For a job that is over although some of its values have no outcome. Their replies may have been written
 * and then lost, since a restart or a failover takes Redis back to an earlier state.
 */
export function tellEnd(listener: JobListener, { state, failedReason }: JobView, taskName: string): void {
  if (state === 'missing') return listener.lost();
  if (state === 'completed') {
    return listener.lost(malformed('job after job was completed without an outcome for this value'));
  }
  const error = errorOf(failedReason, taskName);
  if (error instanceof RejectedExecutionError && !isRefusal(failedReason)) listener.lost(error);
  else listener.failed(error);
}
