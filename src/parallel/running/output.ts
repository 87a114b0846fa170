import type { Packet } from '../../codec/format/format';
import { unpack } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';
import { SerializationError } from '../../errors';
import { wrongType } from '../../options';
import { textBytes } from '../../platform/file-io';
import { PIPELINE } from '../plan/shape';
import type { WorkerPlan } from './plan';

const PACK_BYTES = 128 << 10;
const LARGEST_PACK = 4096;
const PACK_GROWTH = 4;

let usualEncoder: Encoder | undefined;

function withResultEncoder<R>(value: unknown, root: string, use: (encoder: Encoder) => R): R {
  const encoder = (usualEncoder ??= new Encoder('result')).orAnother();
  try {
    encoder.encode(value, PIPELINE, root);
    return use(encoder);
  } finally {
    encoder.reset();
  }
}

/** Throws unless the accumulator would be the same on another thread, whether or not it is going to one. */
export function checkAccumulator(accumulator: unknown): void {
  if (!withResultEncoder(accumulator, 'accumulator', (encoder) => encoder.sawInstance)) return;
  throw new SerializationError(
    "A pipeline's accumulator holds an instance of a class, which it would lose between threads. Use plain " +
      'objects, arrays, Maps or Sets, and make the instance from the result.',
  );
}

/**
 * The values that are on their way to the caller. They are encoded here, a few at a time, so that their size is known
 * as they pile up, and so that one which can't cross costs none of those before it.
 */
export class Output {
  readonly packs: (Packet | unknown[])[] = [];
  length = 0;
  bytes = 0;

  constructor(private readonly plan: WorkerPlan) {}

  /** Throws for the first that can't cross or be written, and has then taken those before it. */
  add(values: unknown[]): void {
    if (this.plan.shape.writes) return this.addLines(values);
    // They always cross, and their size is known.
    if (values.every(isNumber)) return this.keep(values, values.length, 8 * values.length);
    try {
      this.pack(values);
    } catch {
      for (const value of values) {
        // First on its own, for an error whose path starts at the value.
        withResultEncoder(value, 'value', () => undefined);
        this.pack([value]);
      }
    }
  }

  private addLines(values: unknown[]): void {
    const wrong = values.findIndex((value) => typeof value !== 'string');
    const lines = wrong < 0 ? values : values.slice(0, wrong);
    if (lines.length > 0) {
      const bytes = textBytes(`${lines.join('\n')}\n`);
      this.keep([[lines.length, bytes]], 1, bytes.length, lines.length);
    }
    if (wrong >= 0)
      throw wrongType('A value given to writeLines', 'a string, such as JSON.stringify makes', values[wrong]);
  }

  private pack(values: unknown[]): void {
    const { plan } = this;
    withResultEncoder(values, 'values', (encoder) => {
      if (plan.shape.isFollowed && encoder.sawInstance) throw lostClass();
      const packet = encoder.toPacket();
      this.keep(plan.shape.isStored ? (unpack(packet) as unknown[]) : packet, values.length, encoder.weight);
    });
  }

  private keep(pack: Packet | unknown[], length: number, bytes: number, madeFrom = length): void {
    const { plan } = this;
    this.packs.push(pack);
    this.length += length;
    this.bytes += bytes;
    const fitting = Math.ceil((madeFrom * PACK_BYTES) / bytes);
    plan.packSize = Math.min(fitting, Math.max(plan.packSize, PACK_GROWTH * madeFrom), LARGEST_PACK);
  }
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number';
}

function lostClass(): SerializationError {
  return new SerializationError(
    'A value that take passes on holds an instance of a class, which it would lose on the way to the next step. ' +
      'Make the instance after take, or make plain data of it before.',
  );
}
