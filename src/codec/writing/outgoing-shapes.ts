import { compile, HOT_USES } from '../format/compile';
import { KeyBlock, Limit } from '../format/format';
import { Output } from './output';
import { Refusal } from './refusal';

const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 64;
const MAX_NODES = 8192;
/** Keys get a shape once they have been met this often within `SIGHTINGS_KEPT` records that had none. */
const SIGHTINGS_FOR_A_SHAPE = 32;
const SIGHTINGS_KEPT = 2048;
const SIGHTING_BUCKETS = 1024;

export type Fields = Record<string, unknown>;

interface Sink {
  value(value: unknown, depth: number): void;
}

type FieldWriter = (sink: Sink, record: Fields, depth: number, shape: OutgoingShape) => void;

/** A list of keys that records share, with its key block ready to copy. */
export class OutgoingShape {
  readonly block: Int32Array;
  /** The last message to hold the block, and where: its later records point there. */
  message = 0;
  position = 0;
  writeFields: FieldWriter = writeFieldsByKey;
  uses = 0;

  constructor(readonly keys: readonly string[]) {
    this.block = keyBlockOf(keys);
  }

  refusalAt(thrown: unknown, index: number): Refusal {
    return Refusal.atKey(thrown, this.keys[index]);
  }
}

function writeFieldsByKey(sink: Sink, record: Fields, depth: number, shape: OutgoingShape): void {
  const keys = shape.keys;
  if (++shape.uses === HOT_USES) shape.writeFields = compileFieldWriter(keys) ?? writeFieldsByKey;
  let index = 0;
  try {
    for (; index < keys.length; index++) sink.value(record[keys[index]], depth);
  } catch (thrown) {
    throw shape.refusalAt(thrown, index);
  }
}

/** The loop above, unrolled, so that each field is a load from a known offset. */
function compileFieldWriter(keys: readonly string[]): FieldWriter | undefined {
  const writes = keys.map((key) => `sink.value(record[${JSON.stringify(key)}], depth); index++;`);
  return compile(
    'sink, record, depth, shape',
    `let index = 0; try { ${writes.join('')} } catch (thrown) { throw shape.refusalAt(thrown, index); }`,
  );
}

const scratch = new Output(true);

function keyBlockOf(keys: readonly string[]): Int32Array {
  scratch.restart(Limit.MessageBytes);
  scratch.position = KeyBlock.Keys;
  for (const key of keys) scratch.string(key);
  const block = scratch.copyOfWords();
  let hash = 0;
  for (let index: number = KeyBlock.Keys; index < block.length; index++) {
    hash = Math.imul(hash ^ block[index], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  // Thirty bits are a small integer on every build of V8, and so a cheap Map key.
  block[KeyBlock.Hash] = hash >>> 2;
  block[KeyBlock.Length] = block.length;
  return block;
}

/** A node of the trie of key lists. The edge taken last is checked first, so a steady stream hashes nothing. */
class KeyNode {
  shape: OutgoingShape | undefined = undefined;
  private recent: KeyNode | undefined = undefined;
  private children: Map<string, KeyNode> | undefined = undefined;

  constructor(private readonly key: string) {}

  child(key: string): KeyNode | undefined {
    if (this.recent !== undefined && this.recent.key === key) return this.recent;
    const child = this.children?.get(key);
    if (child !== undefined) this.recent = child;
    return child;
  }

  addChild(key: string): KeyNode {
    const child = new KeyNode(key);
    if (this.recent !== undefined)
      (this.children ??= new Map([[this.recent.key, this.recent]])).set(key, child);
    return (this.recent = child);
  }
}

/** The shapes that this thread has sent lately. */
class OutgoingShapes {
  private root = new KeyNode('');
  private nodeCount = 0;
  private messageCount = 0;
  /** By a rough hash of the keys. A collision only gives a shape to keys that are rarer than they seem. */
  private readonly sightings = new Uint8Array(SIGHTING_BUCKETS);
  private sightingCount = 0;

  /** Numbers a message. Shapes are evicted only here, so a compact one never depends on what was cached. */
  nextMessage(): number {
    if (this.nodeCount > MAX_NODES) {
      this.root = new KeyNode('');
      this.nodeCount = 0;
    }
    return ++this.messageCount;
  }

  find(keys: readonly string[]): OutgoingShape | undefined {
    let node: KeyNode | undefined = this.root;
    for (let index = 0; index < keys.length && node !== undefined; index++) node = node.child(keys[index]);
    return node?.shape;
  }

  /** Gives `undefined` for keys that look like data rather than the names of fields: many, long or rare ones. */
  add(keys: readonly string[], evenIfRare: boolean): OutgoingShape | undefined {
    if (
      keys.length > MAX_KEYS ||
      !(evenIfRare || this.isFrequent(keys)) ||
      keys.some((key) => key.length > MAX_KEY_LENGTH)
    )
      return undefined;
    let node = this.root;
    for (const key of keys) node = node.child(key) ?? node.addChild(key);
    // Shared prefixes count again, because each shape holds all its keys.
    this.nodeCount += keys.length;
    return (node.shape = new OutgoingShape(keys));
  }

  private isFrequent(keys: readonly string[]): boolean {
    if (++this.sightingCount === SIGHTINGS_KEPT) {
      this.sightingCount = 0;
      this.sightings.fill(0);
    }
    let hash = 0;
    for (const key of keys)
      hash = (Math.imul(hash, 31) + 7 * key.length + key.charCodeAt(key.length - 1)) | 0;
    const bucket = hash & (SIGHTING_BUCKETS - 1);
    if (++this.sightings[bucket] < SIGHTINGS_FOR_A_SHAPE) return false;
    this.sightings[bucket] = 0;
    return true;
  }
}

export const outgoingShapes = new OutgoingShapes();
