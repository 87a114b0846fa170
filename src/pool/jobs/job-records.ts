import type { Chain } from '../../chain';
import type { Packet } from '../../codec/format/format';
import { RejectedExecutionError } from '../../errors';
import { indexOfJob, type JobTable, MAX_JOBS } from '../../memory/pool/job-table';
import { type RingEntry, type RingWriter, UNCLAIMED } from '../../memory/pool/submission-ring';
import type { Timer } from '../../platform/time';
import type { Trace } from './tracing';

/** Who a submission is for: one direct call, or a stream. */
export interface Client {
  readonly taskName: string;
  /** `Infinity` for none. */
  readonly timeout: number;
  /** A submission gets one `resolve` or `reject`, unless its client cancels it first. */
  resolve(key: number, value: unknown, bytes: number): void;
  reject(key: number, error: unknown): void;
  yielded?(submission: Submission, value: unknown, bytes: number): void;
  /** No worker has anything left to do for it. This may be long after it was rejected. */
  ended?(submission: Submission): void;
}

/** Where a submission waits. */
export interface JobQueue {
  readonly ring: RingWriter;
  withdraw(submission: Submission): boolean;
  forget(submission: Submission): void;
}

export const enum Place {
  Free,
  /** Being encoded. */
  Nowhere,
  /** In the caller's heap, because its ring is full. */
  Backlog,
  /** In its ring, where a worker may have claimed it. */
  Ring,
  /** With the worker whose id is `owner`. */
  Worker,
}

/** The caller's record of one job. Records are used again, so a streamed value allocates none. */
export class Submission implements RingEntry {
  job = 0;
  target = 0;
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
  timer: Timer | undefined = undefined;
  /** What `diagnostics_channel` subscribers get. */
  trace: Trace | undefined = undefined;
  // Every value touches the fields above, which share two cache lines. Few touch those below.
  owner = 0;
  /** The size of its block, if it has one. */
  bytes = 0;
  /** Its value, if only a port can carry that, until a worker has taken it up. */
  parcel: Packet | undefined = undefined;
  shares: readonly SharedArrayBuffer[] | undefined = undefined;
  /** Neighbours in a backlog. */
  previous: Submission | undefined = undefined;
  next: Submission | undefined = undefined;
  chain: Chain<Submission> | undefined = undefined;
}

/** More records than this are let go of when the pool falls idle. */
const KEPT_RECORDS = 16_384;

/** The jobs that have been submitted and have not ended, by number. */
export class JobRecords {
  size = 0;
  private records: Submission[] = [];
  private free: Submission[] = [];

  constructor(private readonly table: JobTable) {}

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
    if (--this.size > 0 || this.records.length <= KEPT_RECORDS) return;
    this.records = [];
    this.free = [];
  }

  get(job: number): Submission {
    return this.records[indexOfJob(job)];
  }

  /** A snapshot. By the time one is reached, user code may have ended it, or reused its record. */
  filter(test: (submission: Submission) => boolean): Submission[] {
    return this.size === 0
      ? []
      : this.records.filter((record) => record.place > Place.Nowhere && test(record));
  }

  private grow(): Submission {
    if (this.records.length === MAX_JOBS) {
      throw new RejectedExecutionError(
        `The pool has ${MAX_JOBS} jobs outstanding, which is its limit. Use pool.map, which takes values as it has room.`,
      );
    }
    const submission = new Submission();
    submission.job = this.table.jobAt(this.records.length);
    this.records.push(submission);
    return submission;
  }
}

/** The id of the worker that has the submission, or `UNCLAIMED`. */
export function ownerOf({ place, owner, queue, position }: Submission): number {
  if (place === Place.Worker) return owner;
  return place === Place.Ring && queue !== undefined ? queue.ring.takerOf(position) : UNCLAIMED;
}
