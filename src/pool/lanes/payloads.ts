import type { Companions, Packet } from '../../codec/format/format';
import { isLoneText, isWide, loneTextBytes, writeLoneText } from '../../codec/format/text';
import { pack } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';
import { NO_BLOCK } from '../../memory/arena';
import { PageArena } from '../../memory/page-arena';
import type { Region } from '../../memory/region';
import { countSent } from '../../platform/threads/garbage';
import { copyBytes } from '../../platform/values';
import { ARGS_SERIAL_BYTES, CARRIER_MASK, carrierOf, Form } from '../../protocol/forms';
import type { Parcel } from '../../protocol/messages';
import { MAX_SHARES, shareListBytes, writeShareList } from '../../protocol/share-list';
import type { Submission } from '../jobs/job-records';
import type { Announcements } from '../workers/announcements';

/** A larger value goes by port. At that size a round trip is nothing beside the copy. */
const LARGEST_BLOCK = 16 << 20;
/** A string can't change, so one of this length is copied only when workers are about to need it, and is read warm. */
const DEFERRED_TEXT = 8192;
/** The last part of the region is only for values that workers are about to need. */
const RESERVE = 24 << 20;
const NO_SHARES: SharedArrayBuffer[] = [];

/**
 * Keeps each submission's value where the worker that claims it can get it: in a block of shared memory, until
 * the worker has read it. A value that is not there yet is _spilled_, and waits in the caller's heap.
 */
export class Payloads {
  readonly arena: PageArena;
  private readonly encoder = new Encoder('call');
  private readonly usualLimit: number;

  constructor(
    private readonly region: Region,
    private readonly announcements: Announcements,
  ) {
    this.arena = new PageArena(region.bytes.length);
    this.usualLimit = region.bytes.length - RESERVE;
  }

  /** Sets the submission's form and datum, and gives the value's weight in bytes. Throws `SerializationError`. */
  store(submission: Submission, value: unknown, root: string): number {
    if (isLoneText(value)) return this.storeText(submission, value) || this.encode(submission, value, root);
    if (typeof value !== 'number') return this.encode(submission, value, root);
    submission.form = Form.Number;
    submission.datum = value;
    return 8;
  }

  /** Moves a spilled value into shared memory. False if there is still no room, or no need yet. */
  unspill(submission: Submission, isUrgent: boolean): boolean {
    const { text } = submission;
    if (text !== undefined) {
      if (!isUrgent) return false;
      submission.text = undefined;
      if (this.copyText(submission, text, Infinity) > 0) return true;
      submission.parcel = pack(text, submission.client.taskName, 'value');
      return false;
    }
    const { bytes, shared } = submission.parcel as Packet;
    const block = this.place(submission, bytes.byteLength, shared, isUrgent ? Infinity : this.usualLimit);
    if (block === NO_BLOCK) return false;
    copyBytes(new Uint8Array(bytes), this.region.bytes, block);
    submission.parcel = undefined;
    return true;
  }

  /** For a submission whose value has been read. */
  freeBlock(submission: Submission): void {
    if (submission.bytes > 0) this.arena.free(submission.datum | 0, submission.bytes);
    submission.bytes = 0;
  }

  /** For one that has ended. */
  release(submission: Submission): void {
    this.freeBlock(submission);
    if (submission.shares !== undefined) this.announcements.unshare(submission.shares);
    submission.shares = submission.parcel = submission.text = undefined;
  }

  /** Gives the offset of a copy of a stream's encoded `args`, or `NO_BLOCK`. */
  storeArgs(args: Uint8Array, serial: number): number {
    const block = this.arena.allocate(ARGS_SERIAL_BYTES + args.length, this.usualLimit);
    if (block === NO_BLOCK) return NO_BLOCK;
    this.region.floats[block >> 3] = serial;
    this.region.bytes.set(args, block + ARGS_SERIAL_BYTES);
    return block + ARGS_SERIAL_BYTES;
  }

  freeArgs(args: Uint8Array, offset: number): void {
    this.arena.free(offset - ARGS_SERIAL_BYTES, ARGS_SERIAL_BYTES + args.length);
  }

  /** Gives 0 if there is no room. */
  private storeText(submission: Submission, text: string): number {
    submission.form = Form.Parcel;
    if (text.length < DEFERRED_TEXT) return this.copyText(submission, text, this.usualLimit);
    submission.text = text;
    return loneTextBytes(text, isWide(text));
  }

  private copyText(submission: Submission, text: string, limit: number): number {
    const wide = isWide(text);
    const bytes = loneTextBytes(text, wide);
    const block = this.place(submission, bytes, NO_SHARES, limit);
    if (block === NO_BLOCK) return 0;
    writeLoneText(this.region, block, text, wide);
    return bytes;
  }

  private encode(submission: Submission, value: unknown, root: string): number {
    const encoder = this.encoder.orAnother();
    encoder.encode(value, submission.client.taskName, root);
    const { byteLength, shared, weight } = encoder;
    submission.form = 0;
    const needsParcel = needsPort(encoder);
    const block =
      byteLength > LARGEST_BLOCK
        ? NO_BLOCK
        : this.place(submission, byteLength, needsParcel ? NO_SHARES : shared, this.usualLimit);
    if (block !== NO_BLOCK) encoder.copyTo(this.region, block);
    if (block === NO_BLOCK || needsParcel) {
      submission.form = Form.Parcel;
      submission.parcel = block === NO_BLOCK ? encoder.toPacket() : encoder.toCompanions();
      countSent(shared);
    }
    encoder.reset();
    return weight;
  }

  /** Gives the submission a block, and gives the offset there for its encoded value. */
  private place(
    submission: Submission,
    byteLength: number,
    shared: SharedArrayBuffer[],
    limit: number,
  ): number {
    const listBytes = shareListBytes(shared.length);
    const block = this.arena.allocate(listBytes + byteLength, Math.min(limit, this.region.bytes.length));
    if (block === NO_BLOCK) return NO_BLOCK;
    submission.form =
      (submission.form & ~CARRIER_MASK) | (listBytes === 0 ? Form.Block : Form.BlockWithShares);
    submission.datum = block;
    submission.bytes = listBytes + byteLength;
    if (listBytes > 0)
      writeShareList(this.region, block, this.announcements.share((submission.shares = shared)));
    return block + listBytes;
  }
}

function needsPort({ carried, shared }: Companions): boolean {
  return carried.length > 0 || shared.length > MAX_SHARES;
}

/** Whether its value could be in a block, and is not there yet. */
export function isSpilled(submission: Submission): boolean {
  if (carrierOf(submission.form) !== Form.Parcel) return false;
  if (submission.text !== undefined) return true;
  const parcel = submission.parcel as Parcel;
  return 'bytes' in parcel && parcel.bytes.byteLength <= LARGEST_BLOCK && !needsPort(parcel);
}

/** About, for a string. */
export function spilledBytes({ text, parcel }: Submission): number {
  return text?.length ?? (parcel as Packet).bytes.byteLength;
}
