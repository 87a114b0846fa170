import { SerializationError } from '../../errors';
import type { Region } from '../../memory/region';
import { allocateBuffer } from '../../platform/values';
import { crossingNamed } from '../format/crossing';
import { createError, setErrorField } from '../format/error-classes';
import { Header, Tag } from '../format/format';
import { readText } from '../format/text';
import { createView, ViewKind } from '../format/views';
import { type IncomingShape, setField, shapeAt } from './incoming-shapes';
import { Input, tagOf } from './input';

type ResizableClass = new (byteLength: number, options: { maxByteLength: number }) => ArrayBuffer;

/** By `Constant`. */
const CONSTANTS = [undefined, null, NaN];
const NONE: readonly never[] = [];
/** In place of a position, for an object that nothing refers to. */
const UNREFERENCED = -1;
/** From this many keys, they are probably data. The row "objects of 100 varying keys" needs `table`. */
const MANY_KEYS = 48;

/** Reads the message at `byteOffset`. The result never aliases the region, but does adopt what is carried. */
export function decode(
  region: Region,
  byteOffset: number,
  shared: readonly SharedArrayBuffer[] = NONE,
  carried: readonly unknown[] = NONE,
): unknown {
  const header = region.words[byteOffset >>> 2];
  const length = header >>> Header.PayloadShift;
  if (tagOf(header) === Tag.LongText && length !== (Header.Overflow as number))
    return readText(region, byteOffset, region.words[(byteOffset >>> 2) + 1], length);
  return new ValueReader(new Input(region, byteOffset >>> 2), shared, carried).value();
}

class ValueReader {
  private referenced: Map<number, unknown> | undefined = undefined;

  constructor(
    private readonly input: Input,
    private readonly shared: readonly SharedArrayBuffer[],
    private readonly carried: readonly unknown[],
  ) {}

  /** Kept small, so that V8 inlines it into the builders of hot shapes. */
  value(): unknown {
    const input = this.input;
    const header = input.word();
    const tag = tagOf(header);
    if (tag === Tag.SmallInteger) return header >> Header.PayloadShift;
    if (tag === Tag.Float) return input.float();
    if (tag === Tag.Latin1) return input.latin1(input.payload(header));
    if (tag === Tag.RunText) return input.runText(header >>> Header.PayloadShift);
    if (tag === Tag.True || tag === Tag.False) return tag === Tag.True;
    return this.otherValue(header);
  }

  private otherValue(header: number): unknown {
    const input = this.input;
    const place = header & Header.Referenced ? input.position - 1 - input.start : UNREFERENCED;
    const payload = input.payload(header);
    switch (tagOf(header)) {
      case Tag.Record: {
        const shape = shapeAt(input.region, input.position);
        input.position += shape.block.length;
        return this.record(shape, place);
      }
      case Tag.RepeatedRecord:
        return this.record(shapeAt(input.region, input.start + payload), place);
      case Tag.Array:
        return this.elements(this.keep(new Array<unknown>(payload), place));
      case Tag.Dictionary:
        return payload < MANY_KEYS ? this.entries(this.keep({}, place), payload) : this.table(place, payload);
      case Tag.IrregularArray:
        return this.entries(this.keep(new Array<unknown>(this.value() as number), place), payload);
      case Tag.Map:
        return this.map(this.keep(new Map<unknown, unknown>(), place), payload);
      case Tag.Set:
        return this.set(this.keep(new Set<unknown>(), place), payload);
      case Tag.Error:
        return this.errorFields(
          this.keep(createError(input.string(), input.string(), input.string()), place),
        );
      case Tag.View:
        return this.keep(this.view(payload), place);
      default:
        return this.keep(this.leaf(tagOf(header), payload), place);
    }
  }

  /** A value that can't contain itself, so it need not be known before it is complete. */
  private leaf(tag: Tag, payload: number): unknown {
    const input = this.input;
    switch (tag) {
      case Tag.Constant:
        return CONSTANTS[payload];
      case Tag.Integer:
        return input.word();
      case Tag.BigInt:
        return BigInt(`0x${input.string()}`) * (payload === 0 ? 1n : -1n);
      case Tag.Utf16:
        return input.utf16(payload);
      case Tag.LongText:
        return input.attachedText(payload);
      case Tag.Reference:
        return this.referenced?.get(payload);
      case Tag.NumberArray:
        return input.numbers(payload);
      case Tag.Date:
        return new Date(this.value() as number);
      case Tag.RegExp:
        return new RegExp(input.string(), input.string());
      case Tag.Boxed:
        return Object(this.value());
      case Tag.Crossing:
        return crossingNamed(input.string()).fromValue(this.value());
      case Tag.Bytes:
      case Tag.AttachedBytes:
        return input.fill(new Uint8Array(payload), tag).buffer;
      case Tag.ResizableBytes:
        return this.resizableBuffer();
      case Tag.Shared:
        return attachment(this.shared, payload);
      case Tag.Carried:
        return attachment(this.carried, payload);
      case Tag.PlacedView:
        return createView(
          payload,
          this.value() as ArrayBufferLike,
          this.value() as number,
          this.value() as number | undefined,
        );
      default:
        throw new SerializationError(`A message holds the unknown tag ${tag}: its memory was overwritten.`);
    }
  }

  private keep<T>(value: T, place: number): T {
    if (place !== UNREFERENCED) (this.referenced ??= new Map()).set(place, value);
    return value;
  }

  private record(shape: IncomingShape, place: number): object {
    // A literal exists only after its fields, which is too late for a cycle.
    return place === UNREFERENCED ? shape.build(this, shape) : shape.fill(this.keep({}, place), this);
  }

  private elements(array: unknown[]): unknown[] {
    for (let index = 0; index < array.length; index++) array[index] = this.value();
    return array;
  }

  private entries(object: object, count: number): object {
    for (let left = count; left > 0; left--) setField(object, this.input.key(), this.value());
    return object;
  }

  /** Without a prototype it is a hash table from the start, inherits nothing, and needs no hidden class for each key. */
  private table(place: number, count: number): object {
    const table = this.keep(Object.create(null) as Record<string, unknown>, place);
    for (let left = count; left > 0; left--) table[this.input.key()] = this.value();
    return Object.setPrototypeOf(table, Object.prototype) as object;
  }

  private map(map: Map<unknown, unknown>, size: number): object {
    for (let left = size; left > 0; left--) map.set(this.value(), this.value());
    return map;
  }

  private set(set: Set<unknown>, size: number): object {
    for (let left = size; left > 0; left--) set.add(this.value());
    return set;
  }

  private errorFields(error: Error): Error {
    for (let enumerable = this.value(); enumerable !== null; enumerable = this.value()) {
      setErrorField(error, this.input.string(), this.value(), enumerable === true);
    }
    return error;
  }

  private view(kind: ViewKind): ArrayBufferView {
    const input = this.input;
    const next = input.words[input.position];
    const tag = tagOf(next);
    if (
      kind > ViewKind.Uint8Array ||
      (tag !== Tag.Bytes && tag !== Tag.AttachedBytes) ||
      next & Header.Referenced
    ) {
      return createView(kind, this.value() as ArrayBuffer);
    }
    // Nothing else needs the ArrayBuffer, and a small view is several times cheaper made without one.
    const length = input.payload(input.word());
    return input.fill(kind === ViewKind.Buffer ? allocateBuffer(length) : new Uint8Array(length), tag);
  }

  private resizableBuffer(): ArrayBuffer {
    const input = this.input;
    const maxByteLength = this.value() as number;
    const header = input.word();
    const buffer = new (ArrayBuffer as ResizableClass)(input.payload(header), { maxByteLength });
    input.fill(new Uint8Array(buffer), tagOf(header));
    return buffer;
  }
}

function attachment(list: readonly unknown[], index: number): unknown {
  if (list[index] !== undefined) return list[index];
  throw new SerializationError(
    'A message was decoded without the shared or carried objects that go with it.',
  );
}
