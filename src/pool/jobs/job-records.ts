import type { Chain } from '../../chain';
import { RejectedExecutionError } from '../../errors';
import { indexOfJob, type JobTable, MAX_JOBS } from '../../memory/pool/job-table';
import { type RingCallee, type RingEntry, UNCLAIMED } from '../../memory/pool/submission-ring';
import type { Timer } from '../../platform/time';
import type { Parcel } from '../../protocol/messages';
import type { JobEvents } from './job-events';

/** Who a submission is for: one direct call, or a stream. */
export interface Client {
  readonly taskName: string;
  /** `Infinity` for none. */
  readonly timeout: number;
  readonly callee: RingCallee;
  /** The flags of its `CallMode`, and its stop flag. */
  readonly modeFlags: number;
  /** Of a stream: the values that it has taken and not emitted. */
  readonly unemitted?: number;
  /** A submission gets one `resolve` or `reject`, unless its client cancels it first. */
  resolve(key: number, value: unknown, bytes: number): void;
  reject(key: number, error: unknown): void;
  yielded?(submission: Submission, value: unknown, bytes: number): void;
  /** No worker has anything left to do for it. This may be long after it was rejected. */
  ended?(submission: Submission): void;
}

/** Where a submission waits. */
export interface JobQueue {
  /** For a submission in its ring: the id of the worker that has claimed it, or `UNCLAIMED`. */
  takerOf(position: number): number;
  /** True if no worker has the submission, and none ever will. */
  withdraw(submission: Submission): boolean;
  forget(submission: Submission): void;
}

export const enum Place {
  Free,
  /** Being encoded. */
  Nowhere,
  /** In the caller's heap, until it may go into a ring. */
  Backlog,
  /** In its ring, where a worker may have claimed it. */
  Ring,
  /** With the worker whose id is `owner`. */
  Worker,
}

/** The caller's record of one job. Records are used again, so a streamed value allocates none. */
export class Submission implements RingEntry {
  job = 0;
  form = 0;
  /** Not a number at first, so that V8 gives it no box of its own in another cache line. */
  datum: number = undefined as never;
  client!: Client;
  key = 0;
  queue: JobQueue | undefined = undefined;
  place = Place.Free;
  position = 0;
  /** Its client has its answer, or wants none. */
  isAnswered = false;
  /** Its stream counts it apart from those in the stream's own lane. */
  isElsewhere = false;
  timer: Timer | undefined = undefined;
  /** What `diagnostics_channel` subscribers get. */
  events: JobEvents | undefined = undefined;
  // Every value touches the fields above, which share two cache lines. Few touch those below.
  owner = 0;
  /** The size of its block, if it has one. */
  bytes = 0;
  /** What must go by port of its value, until a worker has taken it up. */
  parcel: Parcel | undefined = undefined;
  /** Its value, if that is a long string which has not been copied yet. */
  text: string | undefined = undefined;
  shares: readonly SharedArrayBuffer[] | undefined = undefined;
  /** With `recordTiming`. */
  submittedAt: number | undefined = undefined;
  startedAt: number | undefined = undefined;
  /** Neighbours in a backlog, or among the jobs that have lost their slots. */
  previous: Submission | undefined = undefined;
  next: Submission | undefined = undefined;
  chain: Chain<Submission> | undefined = undefined;
}

/** This many records are always kept. After a burst, the others are let go of. */
const KEPT_RECORDS = 16_384;

/** The jobs that have been submitted and have not ended, by number. */
export class JobRecords {
  size = 0;
  /** By row. After a burst it has holes. */
  private records: (Submission | undefined)[] = [];
  private free: Submission[] = [];
  /** No row before it is a hole. */
  private firstHole = 0;

  constructor(private readonly table: JobTable) {}

  /** Throws unless there is room for this many more jobs. */
  checkRoom(count: number): void {
    if (this.size + count <= MAX_JOBS) return;
    throw new RejectedExecutionError(
      `The pool has ${this.size} jobs outstanding, and ${count} more would pass its limit of ${MAX_JOBS}. ` +
        'Use pool.map, which takes values as it has room.',
    );
  }

  open(client: Client, key: number): Submission {
    const submission = this.free.pop() ?? this.grow();
    submission.client = client;
    submission.key = key;
    submission.place = Place.Nowhere;
    submission.isAnswered = false;
    this.size++;
    return submission;
  }

  close(submission: Submission, wasCancelled: boolean): void {
    if (wasCancelled) submission.job = this.table.jobAt(indexOfJob(submission.job));
    submission.place = Place.Free;
    submission.client = undefined as never;
    this.free.push(submission);
    this.size--;
    if (this.free.length > 2 * KEPT_RECORDS && this.free.length > 16 * this.size) this.shrink();
  }

  /** For a job that has not ended. */
  get(job: number): Submission {
    return this.records[indexOfJob(job)] as Submission;
  }

  has(job: number): boolean {
    const record = this.records[indexOfJob(job)];
    return record?.job === job && record.place > Place.Nowhere;
  }

  /** A snapshot. By the time one is reached, user code may have ended it, or reused its record. */
  filter(test: (submission: Submission) => boolean): Submission[] {
    if (this.size === 0) return [];
    return this.records.filter(
      (record): record is Submission => record !== undefined && record.place > Place.Nowhere && test(record),
    );
  }

  private grow(): Submission {
    this.checkRoom(1);
    while (this.records[this.firstHole] !== undefined) this.firstHole++;
    const submission = new Submission();
    submission.job = this.table.jobAt(this.firstHole);
    return (this.records[this.firstHole++] = submission);
  }

  private shrink(): void {
    const { records } = this;
    const kept: Submission[] = [];
    for (const record of this.free) {
      const row = indexOfJob(record.job);
      if (row < KEPT_RECORDS) kept.push(record);
      else records[row] = undefined;
    }
    this.free = kept;
    this.records = records.slice(0, records.findLastIndex((record) => record !== undefined) + 1);
    this.firstHole = KEPT_RECORDS;
  }
}

/** The id of the worker that has the submission, or `UNCLAIMED`. */
export function ownerOf({ place, owner, queue, position }: Submission): number {
  if (place === Place.Worker) return owner;
  return place === Place.Ring && queue !== undefined ? queue.takerOf(position) : UNCLAIMED;
}
