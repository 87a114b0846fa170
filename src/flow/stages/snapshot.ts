import type { Packet } from '../../codec/format/format';
import { unpack } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';

/** An object's state. Equal states have equal bytes. */
interface State extends Packet {
  readonly hasInstance: boolean;
}

let usualEncoder: Encoder | undefined;

/** It leaves the value as it is, even one that is marked to move. What can't cross has no state. */
function stateOf(value: object): State | undefined {
  const encoder = (usualEncoder ??= new Encoder('compact')).orAnother();
  try {
    encoder.encode(value, '', 'value');
    return { ...encoder.toPacket(), hasInstance: encoder.sawInstance };
  } catch {
    return undefined;
  } finally {
    encoder.reset();
  }
}

function isSame(left: State, right: State | undefined): boolean {
  if (left.bytes.byteLength !== right?.bytes.byteLength) return false;
  const [words, others] = [new Int32Array(left.bytes), new Int32Array(right.bytes)];
  for (let index = 0; index < words.length; index++) if (words[index] !== others[index]) return false;
  return left.shared.every((buffer, index) => buffer === right.shared[index]);
}

/** An object, together with what it held at one moment. */
export class Snapshot {
  /** It has not left its stage. */
  isHeld = true;

  private constructor(
    readonly original: object,
    private readonly state: State,
  ) {}

  /** A run of equal states shares the memory of the first, so a constant that is repeated takes none. */
  static of(value: object, previous: Snapshot | undefined): Snapshot | undefined {
    const state = stateOf(value);
    if (state === undefined) return undefined;
    const isAsBefore =
      previous?.original === value && state.carried.length === 0 && isSame(state, previous.state);
    return new Snapshot(value, isAsBefore ? previous.state : state);
  }

  get bytes(): number {
    return this.state.bytes.byteLength;
  }

  /** A copy would lack the class of something in it. */
  get hasInstance(): boolean {
    return this.state.hasInstance;
  }

  get hasChanged(): boolean {
    return !isSame(this.state, stateOf(this.original));
  }

  differsFrom(other: Snapshot): boolean {
    return !isSame(this.state, other.state);
  }

  copy(): unknown {
    return unpack(this.state);
  }

  /** The object itself if it is as it was, and otherwise a copy of what it was. */
  restore(): unknown {
    return this.hasChanged ? this.copy() : this.original;
  }
}
