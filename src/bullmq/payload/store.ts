import { Buffer } from 'node:buffer';
import { errorClassName, errorText, isError } from '../../codec/format/error-classes';
import { builtInNameOf, prototypeOf } from '../../codec/format/realm';
import { isRegular } from '../../codec/writing/arrays';
import { Refusal } from '../../codec/writing/refusal';
import { SerializationError } from '../../errors';
import { brands, isBuffer } from '../../platform/values';
import { MAX_VALUE_BYTES } from './payload';
import type { Stored } from './stored-value';

export interface SizedValue {
  readonly stored: Stored;
  /** Of its JSON text. */
  readonly bytes: number;
}

/**
 * The stored form of a value that has been through the local codec, by `copyOf` or as a pool's result. That
 * settles getters, classes, depth and what is refused everywhere, so both routes carry the same values.
 */
export function store(value: unknown, taskName: string, root: string): SizedValue {
  try {
    const stored = new Storer().value(value);
    const bytes = Buffer.byteLength(JSON.stringify(stored));
    if (bytes > MAX_VALUE_BYTES) throw tooLarge();
    return { stored, bytes };
  } catch (thrown) {
    throw new SerializationError(
      `A value of ${taskName} can't cross machines: ${Refusal.from(thrown).describe(root)}. ` +
        'Send plain data; keep anything large or shared in storage that every machine reaches, and send its key.',
    );
  }
}

function tooLarge(): Refusal {
  return new Refusal(`takes more than the limit of ${MAX_VALUE_BYTES} bytes once stored`, '');
}

class Storer {
  /** Objects are numbered as they are first met. */
  private readonly numbers = new Map<object, number>();

  value(value: unknown): Stored {
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return ['number', '-0'];
        return Number.isFinite(value) ? value : ['number', String(value)];
      case 'bigint':
        return ['bigint', value.toString(16)];
      case 'undefined':
        return ['undefined'];
      default:
        return value === null ? null : this.object(value as object);
    }
  }

  private object(value: object): Stored {
    const number = this.numbers.get(value);
    if (number !== undefined) return ['ref', number];
    this.numbers.set(value, this.numbers.size);
    if (Array.isArray(value)) {
      return isRegular(value) ? this.items('array', value) : this.fields(['sparse', value.length], value);
    }
    if (builtInNameOf(prototypeOf(value)!) === 'Object') return this.fields(['object'], value);
    if (ArrayBuffer.isView(value)) return ['view', viewType(value), this.value(value.buffer)];
    if (brands.isArrayBuffer(value)) return buffer(value);
    if (brands.isSharedArrayBuffer(value)) throw new Refusal('is shared memory (a SharedArrayBuffer)', '');
    if (isError(value)) return this.error(value);
    if (brands.isMap(value)) return this.items('map', [...value].flat());
    if (brands.isSet(value)) return this.items('set', [...value]);
    if (brands.isDate(value)) return ['date', this.value(value.getTime())];
    if (brands.isRegExp(value)) return ['regexp', value.source, value.flags];
    if (brands.isBoxedPrimitive(value)) return ['boxed', this.value(value.valueOf())];
    throw new Refusal(`is an instance of ${value.constructor.name}, which belongs to its machine`, '');
  }

  private items(tag: 'array' | 'set' | 'map', items: readonly unknown[]): Stored {
    const stored: Stored[] = [tag];
    try {
      for (const item of items) stored.push(this.value(item));
    } catch (thrown) {
      throw Refusal.atStep(thrown, stepTo(tag, stored.length - 1));
    }
    return stored;
  }

  private fields(stored: Stored[], object: object): Stored {
    for (const [key, field] of Object.entries(object)) {
      try {
        stored.push(key, this.value(field));
      } catch (thrown) {
        throw Refusal.atKey(thrown, key);
      }
    }
    return stored;
  }

  private error(error: Error): Stored {
    const { numbers } = this;
    const stored: Stored[] = ['error', errorClassName(error)];
    stored.push(errorText(error, 'name'), errorText(error, 'message'));
    for (const key of Object.getOwnPropertyNames(error)) {
      const count = numbers.size;
      try {
        const isEnumerable = Object.prototype.propertyIsEnumerable.call(error, key);
        stored.push(key, isEnumerable, this.value(error[key as keyof Error]));
      } catch {
        // The field is dropped, so the reader will never number the objects in it.
        for (const [object, number] of numbers) if (number >= count) numbers.delete(object);
      }
    }
    return stored;
  }
}

function stepTo(tag: 'array' | 'set' | 'map', index: number): string {
  if (tag === 'array') return `[${index}]`;
  if (tag === 'set') return `.values()[${index}]`;
  return `.${index % 2 === 0 ? 'keys' : 'values'}()[${index >> 1}]`;
}

function viewType(view: ArrayBufferView): string {
  return isBuffer(view) ? 'Buffer' : (view as Uint8Array)[Symbol.toStringTag];
}

function buffer(memory: ArrayBuffer): Stored {
  if (memory.byteLength > MAX_VALUE_BYTES) throw tooLarge();
  const { resizable, maxByteLength } = memory as { resizable?: boolean; maxByteLength?: number };
  const text = Buffer.from(memory).toString('base64');
  return resizable === true ? ['buffer', text, maxByteLength!] : ['buffer', text];
}
