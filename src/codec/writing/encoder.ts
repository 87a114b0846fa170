import type { Region } from '../../memory/region';
import { Limit, type Packet } from '../format/format';
import { Draft } from './draft';
import { Refusal } from './refusal';
import { ValueWriter } from './value-writer';

/**
 * - `call`: the message stops depending on the input. Moved buffers are detached, and large binary data is
 *   copied into `carried`.
 * - `fork`: the input stays as it is, and all binary data goes inline, so equal values give equal bytes.
 */
export type EncodeMode = 'call' | 'fork';

/** Up to this many words, a loop beats making a subarray to copy from. */
const LOOPED_WORDS = 64;

/** Turns values into self-contained messages, holding one at a time. */
export class Encoder {
  /** Of the message: a multiple of 8, and at least 8. Zero while there is none. */
  byteLength = 0;
  busy = false;
  private readonly draft = new Draft();
  private readonly writer: ValueWriter;

  constructor(private readonly mode: EncodeMode) {
    this.writer = new ValueWriter(this.draft, mode === 'fork');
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
    const source = this.draft.output.region.words;
    const target = region.words;
    const count = this.byteLength >> 2;
    const start = byteOffset >>> 2;
    if (count > LOOPED_WORDS) return target.set(source.subarray(0, count), start);
    for (let index = 0; index < count; index += 2) {
      target[start + index] = source[index];
      target[start + index + 1] = source[index + 1];
    }
  }

  toPacket(): Packet {
    const bytes = this.draft.output.region.bytes.slice(0, this.byteLength).buffer;
    return { bytes, shared: this.shared.slice(), carried: this.carried.slice() };
  }

  /** Lets go of the message, and of the scratch memory if a large one made it grow. */
  reset(): void {
    this.byteLength = 0;
    this.draft.dropAttachments();
    this.draft.output.shrink();
  }

  private write(value: unknown, isArgumentList: boolean, limit: number): void {
    const draft = this.draft;
    this.byteLength = 0;
    draft.begin(limit);
    this.busy = true;
    try {
      if (isArgumentList && Array.isArray(value)) this.writer.argumentList(value);
      else this.writer.value(value, 0);
      this.byteLength = draft.commit();
    } catch (thrown) {
      draft.abandon();
      throw thrown;
    } finally {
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
