import { Encoder } from '../../codec/writing/encoder';
import { Arena, NO_BLOCK } from '../../memory/arena';
import type { Region } from '../../memory/region';
import { Form } from '../../protocol/forms';
import { MAX_SHARES, shareListBytes, writeShareList } from '../../protocol/share-list';
import type { Submission } from '../jobs/job-records';
import type { Announcements } from '../workers/announcements';

/** A larger value goes by port, which costs a round trip but leaves the arena to the many. */
const LARGEST_BLOCK = 256 << 10;

/** Keeps each submission's value where the worker that claims it can get it, until the job ends. */
export class Payloads {
  readonly arena: Arena;
  private readonly encoder = new Encoder('call');

  constructor(
    private readonly region: Region,
    private readonly announcements: Announcements,
  ) {
    this.arena = new Arena(region.bytes.length);
  }

  /** Sets the submission's form and datum, and gives the value's weight in bytes. Throws `SerializationError`. */
  store(submission: Submission, value: unknown, root: string): number {
    if (typeof value !== 'number') return this.encode(submission, value, root);
    submission.form = Form.Number;
    submission.datum = value;
    return 8;
  }

  /** For a value that found the arena full, and has waited in a backlog since: there may be room by now. */
  promote(submission: Submission): void {
    const { parcel, form } = submission;
    if (parcel === undefined || parcel.carried.length > 0 || parcel.shared.length > 0) return;
    const bytes = parcel.bytes.byteLength;
    const block = bytes <= LARGEST_BLOCK ? this.arena.allocate(bytes) : NO_BLOCK;
    if (block === NO_BLOCK) return;
    this.region.bytes.set(new Uint8Array(parcel.bytes), block);
    submission.form = Form.Block | (form & Form.ReportStart);
    submission.datum = block;
    submission.bytes = bytes;
    submission.parcel = undefined;
  }

  release(submission: Submission): void {
    if (submission.bytes > 0) this.arena.free(submission.datum | 0, submission.bytes);
    if (submission.shares !== undefined) this.announcements.unshare(submission.shares);
    submission.bytes = 0;
    submission.shares = submission.parcel = undefined;
  }

  private encode(submission: Submission, value: unknown, root: string): number {
    const encoder = this.encoder.orAnother();
    encoder.encode(value, submission.client.taskName, root);
    const { shared, weight } = encoder;
    const listBytes = shareListBytes(shared.length);
    const bytes = listBytes + encoder.byteLength;
    const fits = bytes <= LARGEST_BLOCK && encoder.carried.length === 0 && shared.length <= MAX_SHARES;
    const block = fits ? this.arena.allocate(bytes) : NO_BLOCK;
    if (block === NO_BLOCK) {
      submission.form = Form.Parcel;
      submission.parcel = encoder.toPacket();
      this.announcements.weigh(shared);
    } else {
      submission.form = listBytes === 0 ? Form.Block : Form.BlockWithShares;
      submission.datum = block;
      submission.bytes = bytes;
      encoder.copyTo(this.region, block + listBytes);
      if (listBytes > 0)
        writeShareList(this.region, block, this.announcements.share((submission.shares = shared)));
    }
    encoder.reset();
    return weight;
  }
}
