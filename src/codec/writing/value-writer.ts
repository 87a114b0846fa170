import { brands, cloneHostObject, isKnownHostObject } from '../../platform/values';
import { crossingOf } from '../format/crossing';
import { errorClassName, errorText, hasKnownClass, isError } from '../format/error-classes';
import { Constant, Limit, Tag } from '../format/format';
import { builtInNameOf, hasUserClass, prototypeOf } from '../format/realm';
import { isNumberArray, isRegular } from './arrays';
import { BinaryWriter } from './binary-writer';
import type { Draft } from './draft';
import { DroppedFields } from './dropped-fields';
import type { Fields } from './outgoing-shapes';
import type { Output } from './output';
import { Refusal } from './refusal';

const { isProxy } = brands;

/** Walks a value into a draft. `depth` counts the objects around the value at hand. */
export class ValueWriter {
  /** Made when an error is first met in a value. The encoder lets go of it after the last pass. */
  dropped: DroppedFields | undefined = undefined;
  private isInField = false;
  private readonly output: Output;
  private readonly binary: BinaryWriter;

  constructor(
    private readonly draft: Draft,
    isBinaryInline: boolean,
  ) {
    this.output = draft.output;
    this.binary = new BinaryWriter(draft, isBinaryInline);
  }

  value(value: unknown, depth: number): void {
    if (typeof value === 'number') this.output.number(value);
    else if (typeof value === 'string') this.output.string(value);
    else if (typeof value === 'boolean') this.output.word(value ? Tag.True : Tag.False);
    else if (typeof value !== 'object' || value === null) this.rarePrimitive(value);
    else if (!this.isInField) this.object(value, depth + 1);
    else this.objectInField(value, depth + 1);
  }

  /** Only the elements of an argument list reach the task, which spares the search for other properties. */
  argumentList(list: readonly unknown[]): void {
    this.draft.referTo(list);
    this.elements(list, 1);
  }

  private rarePrimitive(value: unknown): void {
    if (value === undefined) return this.output.header(Tag.Constant, Constant.Undefined);
    if (value === null) return this.output.header(Tag.Constant, Constant.Null);
    if (typeof value === 'bigint') return this.output.bigint(value);
    if (typeof value === 'symbol') throw new Refusal('is a symbol', 'Send a string in its place.');
    throw new Refusal('is a function', "Send data only, and import the code in the task's module.");
  }

  /** As `object`, within an error's field. A refusal only drops that, so the same object can be met again. */
  private objectInField(value: object, depth: number): void {
    const { refusals } = this.dropped as DroppedFields;
    const earlier = refusals.get(value);
    if (earlier !== undefined) throw earlier;
    try {
      this.object(value, depth);
    } catch (thrown) {
      const refusal = Refusal.from(thrown);
      refusals.set(value, refusal);
      throw refusal;
    }
  }

  private object(value: object, depth: number): void {
    if (this.draft.referTo(value)) return;
    if (depth > (Limit.Depth as number)) throw Refusal.tooDeep();
    if (ArrayBuffer.isView(value)) this.binary.view(value);
    else if (isProxy(value)) throw new Refusal('is a Proxy', 'Send its target, or a plain copy.');
    else if (Array.isArray(value)) this.array(value, depth);
    else if (Object.getPrototypeOf(value) === Object.prototype) this.record(value, Object.keys(value), depth);
    else this.instance(value, depth);
  }

  private record(record: object, keys: readonly string[], depth: number): void {
    const shape = this.draft.beginRecord(keys);
    if (shape !== undefined) return shape.writeFields(this, record as Fields, depth, shape);
    this.output.header(Tag.Dictionary, keys.length);
    this.entries(record, keys, depth);
  }

  private entries(object: object, keys: readonly string[], depth: number): void {
    let index = 0;
    try {
      for (; index < keys.length; index++) {
        this.output.key(keys[index]);
        this.value((object as Fields)[keys[index]], depth);
      }
    } catch (thrown) {
      throw Refusal.atKey(thrown, keys[index]);
    }
  }

  private array(array: readonly unknown[], depth: number): void {
    if (array.constructor !== Array && hasUserClass(array)) this.draft.loseClassOf(array);
    // Without a limit to keep, a vast length may be a sparse array that takes a few words.
    if (this.output.hasCallersLimit) this.output.expect(array.length);
    if (!isRegular(array)) {
      const keys = Object.keys(array);
      this.output.header(Tag.IrregularArray, keys.length);
      this.output.number(array.length);
      this.entries(array, keys, depth);
    } else if (isNumberArray(array)) {
      this.output.numbers(array);
    } else {
      this.elements(array, depth);
    }
  }

  private elements(array: readonly unknown[], depth: number): void {
    const length = array.length;
    this.output.header(Tag.Array, length);
    let index = 0;
    try {
      for (; index < length; index++) this.value(array[index], depth);
    } catch (thrown) {
      throw Refusal.atStep(thrown, `[${index}]`);
    }
  }

  private instance(value: object, depth: number): void {
    const prototype = prototypeOf(value);
    const builtInName = prototype === null ? 'Object' : builtInNameOf(prototype);
    if (builtInName === 'Object') return this.record(value, Object.keys(value), depth);
    if (isError(value)) return this.error(value, depth);
    const crossing = crossingOf(value);
    if (crossing !== undefined) {
      this.draft.sawCrossing = true;
      this.output.word(Tag.Crossing);
      this.output.string(crossing.name);
      return this.value(crossing.toValue(value), depth);
    }
    if (brands.isDate(value)) this.date(value);
    else if (brands.isMap(value)) this.map(value, depth);
    else if (brands.isSet(value)) this.set(value, depth);
    else if (brands.isAnyArrayBuffer(value)) this.binary.buffer(value);
    else if (brands.isRegExp(value)) this.regExp(value);
    else if (brands.isBoxedPrimitive(value)) this.boxed(value);
    else return this.opaque(value, builtInName !== null, depth);
    if (builtInName === null) this.draft.loseClassOf(value);
  }

  private date(date: Date): void {
    this.output.word(Tag.Date);
    this.output.number(Date.prototype.getTime.call(date));
  }

  private regExp(pattern: RegExp): void {
    this.output.word(Tag.RegExp);
    this.output.string(pattern.source);
    this.output.string(pattern.flags);
  }

  private boxed(box: object): void {
    this.output.word(Tag.Boxed);
    this.value(unbox(box), 0);
  }

  private map(map: Map<unknown, unknown>, depth: number): void {
    this.output.expect(map.size);
    // Snapshots, because a getter further down could change the size that the header gives.
    const keys = [...Map.prototype.keys.call(map)];
    const values = [...Map.prototype.values.call(map)];
    this.output.header(Tag.Map, keys.length);
    for (let index = 0; index < keys.length; index++) {
      let isAtKey = true;
      try {
        this.value(keys[index], depth);
        isAtKey = false;
        this.value(values[index], depth);
      } catch (thrown) {
        throw Refusal.atStep(thrown, isAtKey ? `.keys()[${index}]` : stepToMapValue(keys[index], index));
      }
    }
  }

  private set(set: Set<unknown>, depth: number): void {
    this.output.expect(set.size);
    const members = [...Set.prototype.values.call(set)];
    this.output.header(Tag.Set, members.length);
    let index = 0;
    try {
      for (; index < members.length; index++) this.value(members[index], depth);
    } catch (thrown) {
      throw Refusal.atStep(thrown, `.values()[${index}]`);
    }
  }

  private error(error: Error, depth: number): void {
    const { draft, output } = this;
    if (!hasKnownClass(error)) draft.loseClassOf(error);
    output.word(Tag.Error);
    output.string(errorClassName(error));
    output.string(errorText(error, 'name'));
    output.string(errorText(error, 'message'));
    const dropped = (this.dropped ??= new DroppedFields());
    const wasInField = this.isInField;
    for (const [key, value] of dropped.fieldsOf(error)) {
      try {
        this.isInField = true;
        output.word(Object.prototype.propertyIsEnumerable.call(error, key) ? Tag.True : Tag.False);
        output.string(key);
        this.value(value, depth);
      } catch (thrown) {
        const refusal = Refusal.atKey(thrown, key);
        // A caller that set a limit wants all or nothing.
        if (refusal.isAboutSize && output.hasCallersLimit) throw refusal;
        dropped.drop(error, key);
        if (refusal.isAboutSize) output.restart(Limit.MessageBytes);
      } finally {
        this.isInField = wasInField;
      }
    }
    output.header(Tag.Constant, Constant.Null);
  }

  /** An instance of a user's class, or one of the runtime's objects whose state script can't see. */
  private opaque(value: object, isBuiltIn: boolean, depth: number): void {
    const keys = Object.keys(value);
    // Only the runtime can tell which. It is not asked about an ordinary instance, whose fields it would copy.
    if (keys.length === 0 || isBuiltIn || brands.isPromise(value) || isKnownHostObject(value)) {
      const clone = cloneOrRefuse(value);
      if (builtInNameOf(prototypeOf(clone)!) !== 'Object')
        return this.draft.carry(clone, sizeOfHostObject(clone));
    }
    this.draft.loseClassOf(value);
    this.record(value, keys, depth);
  }
}

function unbox(box: object): unknown {
  if (brands.isNumberObject(box)) return Number.prototype.valueOf.call(box);
  if (brands.isStringObject(box)) return String.prototype.valueOf.call(box);
  if (brands.isBooleanObject(box)) return Boolean.prototype.valueOf.call(box);
  return brands.isSymbolObject(box) ? Symbol.prototype.valueOf.call(box) : BigInt.prototype.valueOf.call(box);
}

function stepToMapValue(key: unknown, index: number): string {
  if (typeof key === 'string') return `.get(${JSON.stringify(key)})`;
  return typeof key === 'number' ? `.get(${key})` : `.values()[${index}]`;
}

function cloneOrRefuse(value: object): object {
  try {
    return cloneHostObject(value);
  } catch (cause) {
    const className = value.constructor?.name || Object.prototype.toString.call(value).slice(8, -1);
    const remedy = brands.isPromise(value)
      ? 'Await it first.'
      : 'Send the data it stands for, and make it again on the other side.';
    throw new Refusal(`is an instance of ${className}, which belongs to its thread`, remedy, { cause });
  }
}

/** A Blob is the one host object that holds any amount of data. */
function sizeOfHostObject(clone: { size?: unknown }): number {
  return typeof clone.size === 'number' ? clone.size : 0;
}
