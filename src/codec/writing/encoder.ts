import { Region } from '../../memory/region';
import { type Companions, Limit, type Packet } from '../format/format';
import { Draft } from './draft';
import { Refusal } from './refusal';
import { ValueWriter } from './value-writer';

/**
 * - `call`: moved buffers are detached, and very large binary data is copied into `carried`.
 * - `result`: the same, but moved buffers stay the sender's until `takeMovedBuffers`, or until they are posted.
 * - `fork`: the input stays as it is, and all binary data goes inline.
 * - `compact`: as `fork`, in the fewest bytes, which are equal for equal values. A queue's `maxBytes` counts these.
 */
export type EncodeMode = 'call' | 'result' | 'fork' | 'compact';

/** Turns values into self-contained messages, holding one at a time. Copy each out before the value can change. */
export class Encoder {
  /** Of the message: a multiple of 8, and at least 8. Zero while there is none. */
  byteLength = 0;
  busy = false;
  private readonly draft: Draft;
  private readonly writer: ValueWriter;

  constructor(private readonly mode: EncodeMode) {
    this.draft = new Draft(mode === 'compact');
    this.writer = new ValueWriter(this.draft, mode === 'fork' || mode === 'compact');
  }

  /** This encoder, or a new one if it is in use: a getter may re-enter the library during `encode`. */
  orAnother(): Encoder {
    return this.busy ? new Encoder(this.mode) : this;
  }

  /** Whether the bytes alone are the whole message. */
  get isSelfContained(): boolean {
    return this.draft.shared.length === 0 && this.draft.carried.length === 0;
  }

  /** Whether the value held one of the library's own objects, such as a channel. */
  get sawCrossing(): boolean {
    return this.draft.sawCrossing;
  }

  /** The memory that the message holds on to: its own bytes and those carried, but not shared memory. */
  get weight(): number {
    return this.byteLength + this.draft.carriedBytes;
  }

  /** The distinct shared buffers, which the message refers to by index. */
  get shared(): SharedArrayBuffer[] {
    return this.draft.shared;
  }

  /** What only a port can carry, by index: moved buffers, copies of large binary data, host objects. */
  get carried(): unknown[] {
    return this.draft.carried;
  }

  /** Whether the value held an instance of a user's class, which will arrive without that class. */
  get sawInstance(): boolean {
    return this.draft.sawInstance;
  }

  /**
   * Replaces the message. Throws only `SerializationError`, and then has detached nothing.
   *
   * @param root Starts the path in an error. `args` also says that the value is an argument list, of which
   *   only the elements matter.
   * @param limit The most bytes that the message may take.
   */
  encode(value: unknown, taskName: string, root: string, limit: number = Limit.MessageBytes): void {
    try {
      this.write(value, root === 'args', limit);
    } catch (thrown) {
      throw Refusal.from(thrown).toError(taskName, root);
    }
  }

  /** Replaces the message with whatever was thrown, or else with an Error that describes it. */
  encodeThrown(error: unknown): void {
    try {
      this.write(error, false, Limit.MessageBytes);
    } catch (thrown) {
      this.write(standInFor(error, Refusal.from(thrown)), false, Limit.MessageBytes);
    }
  }

  /** `byteOffset` is a multiple of 8. */
  copyTo(region: Region, byteOffset: number): void {
    this.draft.output.copyTo(region, byteOffset);
  }

  takeMovedBuffers(): void {
    this.draft.takeMovedBuffers();
  }

  toPacket(): Packet {
    const bytes = new ArrayBuffer(this.byteLength);
    this.copyTo(new Region(bytes), 0);
    return { bytes, ...this.toCompanions() };
  }

  toCompanions(): Companions {
    return { shared: this.shared.slice(), carried: this.carried.slice() };
  }

  /** Lets go of the message, and of the scratch memory if a large one made it grow. */
  reset(): void {
    this.byteLength = 0;
    this.draft.dropCompanions();
    this.draft.output.release();
  }

  private write(value: unknown, isArgumentList: boolean, limit: number): void {
    const { draft, writer } = this;
    this.byteLength = 0;
    draft.begin(limit);
    this.busy = true;
    try {
      for (;;) {
        if (isArgumentList && Array.isArray(value)) writer.argumentList(value);
        else writer.value(value, 0);
        if (writer.dropped?.isSpoilt !== true) break;
        writer.dropped.beginPass();
        draft.begin(limit);
      }
      this.byteLength = draft.commit();
      if (this.mode === 'call') draft.takeMovedBuffers();
    } catch (thrown) {
      draft.abandon();
      throw thrown;
    } finally {
      writer.dropped = undefined;
      this.busy = false;
    }
  }
}

function standInFor(thrown: unknown, refusal: Refusal): Error {
  return new Error(
    `A task threw a value that can't cross threads: ${refusal.describe('thrown')}.${gistOf(thrown)}`,
  );
}

/** What the value itself has to say, since that is probably why it was thrown. */
function gistOf(thrown: unknown): string {
  try {
    if (typeof thrown === 'symbol') return ` It was ${thrown.toString()}.`;
    const { message } = thrown as { message?: unknown };
    return typeof message === 'string' ? ` Its message: ${message.slice(0, 1000)}` : '';
  } catch {
    return '';
  }
}
