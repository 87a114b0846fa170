import { atomics } from '../atomics';
import { LINE } from '../layout';

/** Set by any thread, cleared by the worker. It comes first because `fork` and `join` read word 0. */
const ATTENTION = 0;
/** Set by the caller, or by a worker that is worn out: take no new work, and exit when the old is done. */
const RETIRING = 1;
/** Written by the caller. */
const BEHIND = 2;
const ABANDONED = 3;
// The worker writes the rest.
const WAIT_STATE = LINE;
const RUNNING_JOB = LINE + 1;
const SUSPENDED = LINE + 2;
const ARENA_BYTES = LINE + 3;
const QUEUED = LINE + 4;
const LOADING = LINE + 5;
const CELLS_IN_USE = LINE + 6;
const FROZEN = LINE + 7;
const TAKES_TASKS = LINE + 8;
const MAIL_READINGS = LINE + 9;
/** A float, in two words, so that it never wraps. */
const STEALS = LINE + 10;
/** A float: the milliseconds that it has worked. While it works, those less the time at which it began, so one read has it all. */
const WORKED = LINE + 12;

export const STATUS_WORDS = 2 * LINE;
export const NO_JOB = -1;

/** Why a worker is asked to look up from its work. */
export const enum Attention {
  Mail = 1,
  /** A job has been cancelled. */
  Cancellation = 2,
  /** One of its forks was stolen. */
  Theft = 4,
  /** A thief has reported on one of its forks. */
  Report = 8,
  /** A fork that it has stolen has been cancelled, or has lost its owner. */
  Recall = 16,
}

/** What a worker's thread is waiting for, with a task on its stack. */
export const enum WaitState {
  None,
  Joining,
  Blocked,
}

/** What other threads can see of a worker, and how they get its attention. */
export class WorkerStatus {
  private readonly floats: Float64Array;

  constructor(readonly words: Int32Array) {
    this.floats = new Float64Array(words.buffer, words.byteOffset, words.length >> 1);
  }

  /** Follow it with a signal, in case the worker sleeps. */
  raise(attention: Attention): void {
    atomics.or(this.words, ATTENTION, attention);
  }

  get wantsAttention(): boolean {
    return atomics.load(this.words, ATTENTION) !== 0;
  }

  /** Blocks the worker until `notify`, or for `timeout` milliseconds. False if it timed out. */
  awaitAttention(timeout: number): boolean {
    return atomics.wait(this.words, ATTENTION, 0, timeout) !== 'timed-out';
  }

  /** Follows `raise`, for a worker that may be in `awaitAttention`. */
  notify(): void {
    atomics.notify(this.words, ATTENTION);
  }

  takeAttention(): number {
    return atomics.exchange(this.words, ATTENTION, 0);
  }

  get isRetiring(): boolean {
    return atomics.load(this.words, RETIRING) !== 0;
  }

  retire(): void {
    atomics.store(this.words, RETIRING, 1);
  }

  /** The runtime could not end the thread, which is about to be taken for dead. It must write nothing more. */
  get isAbandoned(): boolean {
    return atomics.load(this.words, ABANDONED) !== 0;
  }

  abandon(): void {
    atomics.store(this.words, ABANDONED, 1);
  }

  get waitState(): WaitState {
    return atomics.load(this.words, WAIT_STATE);
  }

  set waitState(waitState: WaitState) {
    atomics.store(this.words, WAIT_STATE, waitState);
  }

  // The rest are plain reads and writes. They feed statistics, load balancing, and decisions taken long after
  // the write (which thread to kill, what a dead one was loading). A stale value loses no work.

  /** The job whose code is on the worker's stack, or `NO_JOB`. */
  get runningJob(): number {
    return this.words[RUNNING_JOB] - 1;
  }

  set runningJob(job: number) {
    this.words[RUNNING_JOB] = job + 1;
  }

  /** How many tasks await, or are paused, on this worker. */
  get suspended(): number {
    return this.words[SUSPENDED];
  }

  set suspended(count: number) {
    this.words[SUSPENDED] = count;
  }

  /** While it waits: how many tasks can't go on until it stops. The store of `waitState` publishes this. */
  get frozen(): number {
    return this.words[FROZEN];
  }

  set frozen(count: number) {
    this.words[FROZEN] = count;
  }

  /** How often it has read its mail. It wraps; only a change matters. */
  get mailReadings(): number {
    return this.words[MAIL_READINGS];
  }

  set mailReadings(count: number) {
    this.words[MAIL_READINGS] = count;
  }

  /** Much mail waits for it unread, so peers leave it to the caller to tell it of their shares. */
  get isBehind(): boolean {
    return this.words[BEHIND] !== 0;
  }

  set isBehind(isBehind: boolean) {
    this.words[BEHIND] = isBehind ? 1 : 0;
  }

  get steals(): number {
    return this.floats[STEALS >> 1];
  }

  set steals(count: number) {
    this.floats[STEALS >> 1] = count;
  }

  /** `time` is later than all its work so far has taken, so the word is negative until `endWork`. */
  beginWork(time: number): void {
    this.floats[WORKED >> 1] -= time;
  }

  endWork(time: number): void {
    this.floats[WORKED >> 1] += time;
  }

  workedUntil(time: number): number {
    const worked = this.floats[WORKED >> 1];
    return worked < 0 ? worked + time : worked;
  }

  /** How much of its arena is resident, and will be garbage once it has ended. */
  get arenaBytes(): number {
    return this.words[ARENA_BYTES];
  }

  set arenaBytes(bytes: number) {
    this.words[ARENA_BYTES] = bytes;
  }

  get queuedForks(): number {
    return this.words[QUEUED];
  }

  set queuedForks(count: number) {
    this.words[QUEUED] = count;
  }

  /** Forks that hold a cell and a block of the arena. It lets the chaos run prove that none leaks. */
  get cellsInUse(): number {
    return this.words[CELLS_IN_USE];
  }

  set cellsInUse(count: number) {
    this.words[CELLS_IN_USE] = count;
  }

  /** It has started, `onStart` included, and has not begun `onTermination`. */
  get takesTasks(): boolean {
    return this.words[TAKES_TASKS] !== 0;
  }

  set takesTasks(takesTasks: boolean) {
    this.words[TAKES_TASKS] = takesTasks ? 1 : 0;
  }

  /** The task whose module is being loaded, or 0. It is negative for one that only forks have named. */
  get loadingTask(): number {
    return this.words[LOADING];
  }

  set loadingTask(task: number) {
    this.words[LOADING] = task;
  }
}

/**
 * How many of these workers can take up work. A joining worker counts until some worker blocks: from then
 * on it may be waiting for that one.
 */
export function countAble(statuses: readonly WorkerStatus[], someoneIsBlocked: boolean): number {
  const isAble = (status: WorkerStatus): boolean =>
    !status.isRetiring && (!someoneIsBlocked || status.waitState === WaitState.None);
  return statuses.filter(isAble).length;
}

export function anyIsBlocked(statuses: readonly WorkerStatus[]): boolean {
  return statuses.some((status) => status.waitState === WaitState.Blocked);
}
