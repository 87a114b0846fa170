import type { Region } from '../../memory/region';
import { compile, HOT_USES } from '../format/compile';
import { KeyBlock } from '../format/format';
import { Input } from './input';

const MAX_SHAPES = 1024;

interface Source {
  value(): unknown;
}

type Builder = (source: Source, shape: IncomingShape) => object;

/** A key block that has been read before, and the quickest way to build its records. */
export class IncomingShape {
  readonly block: Int32Array;
  readonly keys: string[] = [];
  build: Builder = buildByKey;
  uses = 0;

  constructor(region: Region, start: number) {
    const end = start + region.words[start + KeyBlock.Length];
    this.block = region.words.slice(start, end);
    const input = new Input(region, start + KeyBlock.Keys);
    while (input.position < end) this.keys.push(input.string());
  }

  fill(record: object, source: Source): object {
    const keys = this.keys;
    for (let index = 0; index < keys.length; index++) setField(record, keys[index], source.value());
    return record;
  }

  /** The length comes before the keys, so a shorter block differs before its end is passed. */
  matches(words: Int32Array, start: number): boolean {
    const block = this.block;
    for (let index: number = KeyBlock.Length; index < block.length; index++) {
      if (block[index] !== words[start + index]) return false;
    }
    return true;
  }
}

function buildByKey(source: Source, shape: IncomingShape): object {
  if (++shape.uses === HOT_USES) shape.build = compileBuilder(shape.keys) ?? buildByKey;
  return shape.fill({}, source);
}

function compileBuilder(keys: readonly string[]): Builder | undefined {
  // In a literal, only a computed __proto__ is an ordinary field.
  const names = keys.map((key) => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key)));
  return compile('source', `return { ${names.map((name) => `${name}: source.value()`).join()} };`);
}

/** Makes an own field of an array or a plain object, even where assignment would meet something inherited, such as `__proto__`. */
export function setField(target: object, key: string, value: unknown): void {
  // Asking the one prototype is quicker than asking objects of ever new shapes.
  if (Array.isArray(target) ? key in target : Object.hasOwn(Object.prototype, key))
    Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
  else (target as Record<string, unknown>)[key] = value;
}

const shapes = new Map<number, IncomingShape>();
let recent: IncomingShape | undefined;

/** The shape of the key block at `start`. The hash only finds a candidate; its words decide. */
export function shapeAt(region: Region, start: number): IncomingShape {
  const words = region.words;
  const hash = words[start + KeyBlock.Hash];
  let shape = recent !== undefined && recent.block[KeyBlock.Hash] === hash ? recent : shapes.get(hash);
  if (shape === undefined || !shape.matches(words, start)) {
    if (shapes.size >= MAX_SHAPES) shapes.clear();
    shapes.set(hash, (shape = new IncomingShape(region, start)));
  }
  return (recent = shape);
}
