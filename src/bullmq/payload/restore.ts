import { Buffer } from 'node:buffer';
import { createError, setErrorField } from '../../codec/format/error-classes';
import { describeValue, messageOf } from '../../options';
import { brands, bufferOver } from '../../platform/values';
import { malformed } from './payload';
import { DEEPEST, SPECIAL_NUMBERS, VIEW_TYPES } from './stored-value';

type BufferClass = new (byteLength: number, options?: { maxByteLength: number }) => ArrayBuffer;
type ViewClass = new (buffer: ArrayBuffer) => ArrayBufferView;

/** Holds the number of an object that can only be made after what is inside it. */
const UNFINISHED = Symbol('unfinished');
const LONGEST_ARRAY = 2 ** 32 - 1;

/**
 * The value that `stored` stands for. Anyone who can write to Redis may have made it, so it is checked
 * throughout, sets no prototype but an error's, and takes time and memory in proportion to its size.
 */
export function restore(stored: unknown): unknown {
  try {
    return new Restorer().value(stored, 0);
  } catch (error) {
    throw malformed(messageOf(error));
  }
}

class Restorer {
  private readonly objects: unknown[] = [];

  value(stored: unknown, depth: number): unknown {
    if (typeof stored !== 'object' || stored === null) return stored;
    if (!Array.isArray(stored)) throw new Error('a value is an object without a tag');
    const [tag, operand] = stored as unknown[];
    if (tag === 'undefined') return undefined;
    if (tag === 'number') return Number(oneOf(SPECIAL_NUMBERS, operand));
    if (tag === 'bigint') return bigint(text(operand));
    if (tag === 'ref') return this.earlier(operand);
    // The buffer of a view is a level here, and none in the local codec.
    if (depth > DEEPEST) throw new Error(`a value is nested more than ${DEEPEST} levels deep`);
    const number = this.objects.push(UNFINISHED) - 1;
    return (this.objects[number] = this.object(stored, depth + 1));
  }

  private object(stored: unknown[], depth: number): object {
    const [tag, first, second] = stored;
    switch (tag) {
      case 'object':
        return this.fields(this.begin({}), stored, 1, depth);
      case 'sparse':
        return this.fields(this.begin(sparseArray(first)), stored, 2, depth);
      case 'array':
        return this.array(stored, depth);
      case 'set':
        return this.set(stored, depth);
      case 'map':
        return this.map(stored, depth);
      case 'error':
        return this.error(stored, depth);
      case 'buffer':
        return buffer(text(first), second);
      case 'view':
        return view(oneOf(VIEW_TYPES, first), this.value(second, depth));
      case 'date':
        return new Date(number(this.value(first, depth)));
      case 'regexp':
        return new RegExp(text(first), text(second));
      case 'boxed':
        return box(this.value(first, depth));
      default:
        throw new Error(`${brief(tag)} is no tag`);
    }
  }

  /** Lets what is inside the newest object refer to it. */
  private begin<T>(object: T): T {
    return (this.objects[this.objects.length - 1] = object);
  }

  private earlier(operand: unknown): unknown {
    const object = this.objects[number(operand)];
    if (typeof object !== 'object') throw new Error(`there is no object ${brief(operand)} to refer to`);
    return object;
  }

  private fields(object: object, stored: unknown[], start: number, depth: number): object {
    checkGroups(stored, start, 2);
    for (let at = start; at < stored.length; at += 2) {
      const key = text(stored[at]);
      const value = this.value(stored[at + 1], depth);
      // An assignment is quicker, but to `__proto__` or an array's `length` it would do more than add a field.
      if (!(key in object)) (object as Record<string, unknown>)[key] = value;
      else
        Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return object;
  }

  private array(stored: unknown[], depth: number): object {
    const array = this.begin<unknown[]>([]);
    for (let at = 1; at < stored.length; at++) array.push(this.value(stored[at], depth));
    return array;
  }

  private set(stored: unknown[], depth: number): object {
    const set = this.begin(new Set());
    for (let at = 1; at < stored.length; at++) set.add(this.value(stored[at], depth));
    return set;
  }

  private map(stored: unknown[], depth: number): object {
    checkGroups(stored, 1, 2);
    const map = this.begin(new Map());
    for (let at = 1; at < stored.length; at += 2) {
      map.set(this.value(stored[at], depth), this.value(stored[at + 1], depth));
    }
    return map;
  }

  private error(stored: unknown[], depth: number): object {
    const error = this.begin(createError(text(stored[1]), text(stored[2]), text(stored[3])));
    checkGroups(stored, 4, 3);
    for (let at = 4; at < stored.length; at += 3) {
      setErrorField(error, text(stored[at]), this.value(stored[at + 2], depth), stored[at + 1] === true);
    }
    return error;
  }
}

function brief(operand: unknown): string {
  return describeValue(operand).slice(0, 80);
}

function text(operand: unknown): string {
  if (typeof operand !== 'string') throw new Error(`${brief(operand)} is no string`);
  return operand;
}

function number(operand: unknown): number {
  if (typeof operand !== 'number') throw new Error(`${brief(operand)} is no number`);
  return operand;
}

function oneOf(names: readonly string[], operand: unknown): string {
  if (!names.includes(text(operand))) throw new Error(`${brief(operand)} is none of ${names.join(', ')}`);
  return operand as string;
}

function checkGroups(stored: unknown[], start: number, size: number): void {
  if ((stored.length - start) % size !== 0)
    throw new Error(`a value tagged ${brief(stored[0])} is cut short`);
}

function bigint(digits: string): bigint {
  if (!/^-?[0-9a-f]+$/.test(digits)) throw new Error(`${brief(digits)} is not hexadecimal`);
  return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
}

function box(primitive: unknown): object {
  if (typeof primitive === 'object' || primitive === undefined) throw new Error('a box holds no primitive');
  return Object(primitive) as object;
}

function sparseArray(length: unknown): unknown[] {
  // Shortened from the longest, since V8 would otherwise allocate every hole.
  const array: unknown[] = [];
  array.length = LONGEST_ARRAY;
  array.length = number(length);
  return array;
}

function buffer(base64: string, limit: unknown): ArrayBuffer {
  const bytes = Buffer.from(base64, 'base64');
  // Node skips what is not base64.
  if (Math.ceil(bytes.length / 3) * 4 !== base64.length) throw new Error('a buffer is not base64');
  const options = limit === undefined ? undefined : { maxByteLength: number(limit) };
  const memory = new (ArrayBuffer as BufferClass)(bytes.length, options);
  new Uint8Array(memory).set(bytes);
  return memory;
}

function view(type: string, memory: unknown): ArrayBufferView {
  if (!brands.isArrayBuffer(memory)) throw new Error('a view has no buffer');
  if (type === 'Buffer') return bufferOver(memory);
  const Class = Reflect.get(globalThis, type) as ViewClass | undefined;
  if (Class === undefined) throw new Error(`this version of Node has no ${type}`);
  return new Class(memory);
}
