import { RejectedExecutionError } from '../../errors';
import { messageOf } from '../../options';

/** An error that Redis itself sends starts with a code in capitals. Any other is the connection's. */
const REPLY = /^[A-Z]{3,} /;

/** What Redis says during a failover, a restart, a move of slots or another client's slow script. */
const PASSING_CODES = [
  'ASK',
  'BUSY',
  'CLUSTERDOWN',
  'EXECABORT',
  'LOADING',
  'MASTERDOWN',
  'NOREPLICAS',
  'NOSCRIPT',
  'READONLY',
  'TRYAGAIN',
  'UNBLOCKED',
  'ERR max number of clients',
];
/** A Cluster client, and a script before Redis 7, put the code in the middle of an error of their own. */
const PASSING = new RegExp(`(^|[ -])(${PASSING_CODES.join('|')}) `);

/** Milliseconds between a command that has failed and the next try. */
export const RETRY_DELAY = 100;

export const HASH_TAG_ADVICE =
  "On Redis Cluster, all keys of a queue must share a hash tag: give both ends a prefix such as '{bull}'";

export function isPassing(message: string): boolean {
  return PASSING.test(message);
}

/** Whether Redis has said no for good. After any other failure, the same command is worth sending again. */
export function isRefusal(message: string): boolean {
  return REPLY.test(message) && !isPassing(message);
}

export function refused(what: string, cause: unknown): RejectedExecutionError {
  const message = messageOf(cause);
  const advice = /^(CROSSSLOT|MOVED) /.test(message)
    ? `. ${HASH_TAG_ADVICE}, and a Cluster client of ioredis as their connection.`
    : '';
  return new RejectedExecutionError(`Redis refused ${what}: ${message}${advice}`, { cause });
}
