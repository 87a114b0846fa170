import { HIGH, LOW, type Words } from './keys';

/*
 * A radix sort from the most significant end. Each level spreads a run of keys over buckets by the highest bits in which
 * they differ, so only the first level or two leave the cache. A key is `width` words.
 */

/** More buckets than this would each be written to a page that the processor has forgotten. */
const MOST_BITS = 11;
export const MOST_BUCKETS = 1 << MOST_BITS;
/** A shorter run is sorted by insertion. */
const SHORT = 24;

/** The bits of a key that choose its bucket. They may lie in both words of a wide one. */
export interface Digit {
  readonly shift: number;
  readonly bits: number;
}

/** Of each word of the keys, the bits in which one differs from the first key of `sample`. */
export function differences(keys: Words, width: number, from: number, to: number, sample: number): number[] {
  let [high, low] = [0, 0];
  if (width === 1) {
    const first = keys[sample];
    for (let at = from; at < to; at++) low |= keys[at] ^ first;
  } else {
    const [firstHigh, firstLow] = [keys[2 * sample + HIGH], keys[2 * sample + LOW]];
    for (let at = 2 * from; at < 2 * to; at += 2) {
      high |= keys[at + HIGH] ^ firstHigh;
      low |= keys[at + LOW] ^ firstLow;
    }
  }
  return [high, low];
}

/** Gives `undefined` if the keys are all equal. */
export function digitFor([high, low]: number[], length: number): Digit | undefined {
  const top = high !== 0 ? 64 - Math.clz32(high) : 32 - Math.clz32(low);
  const bits = Math.min(MOST_BITS, top, 32 - Math.clz32(length));
  return top === 0 ? undefined : { shift: top - bits, bits };
}

function bucketOf(high: number, low: number, shift: number, mask: number): number {
  if (shift >= 32) return (high >>> (shift - 32)) & mask;
  return ((low >>> shift) | ((high << 1) << (31 - shift))) & mask;
}

/** Adds the size of each bucket to `counts`. */
export function count(
  keys: Words,
  width: number,
  from: number,
  to: number,
  digit: Digit,
  counts: Uint32Array,
): void {
  const { shift } = digit;
  const mask = (1 << digit.bits) - 1;
  if (width === 1) for (let at = from; at < to; at++) counts[(keys[at] >>> shift) & mask]++;
  else
    for (let at = 2 * from; at < 2 * to; at += 2)
      counts[bucketOf(keys[at + HIGH], keys[at + LOW], shift, mask)]++;
}

/** Copies each key to its bucket's next place in `target`. */
export function spread(
  [keys, target]: [Words, Words],
  width: number,
  from: number,
  to: number,
  digit: Digit,
  places: Uint32Array,
): void {
  const { shift } = digit;
  const mask = (1 << digit.bits) - 1;
  if (width === 1) {
    for (let at = from; at < to; at++) target[places[(keys[at] >>> shift) & mask]++] = keys[at];
    return;
  }
  for (let at = 2 * from; at < 2 * to; at += 2) {
    const high = keys[at + HIGH];
    const low = keys[at + LOW];
    const place = 2 * places[bucketOf(high, low, shift, mask)]++;
    target[place + HIGH] = high;
    target[place + LOW] = low;
  }
}

/** Sorts runs of keys on one thread, between two arrays of the same length. */
export class RadixSorter {
  /** By depth. */
  private readonly places: Uint32Array[] = [];

  constructor(
    private readonly home: Words,
    private readonly spare: Words,
    private readonly width: number,
  ) {}

  /** The run is in `keys`, which is either array, and ends up sorted in `home`. */
  sort(keys: Words, from: number, to: number, depth = 0): void {
    const { home, width } = this;
    const digit =
      to - from > SHORT ? digitFor(differences(keys, width, from, to, from), to - from) : undefined;
    if (digit === undefined) return this.insert(keys, from, to);
    const target = keys === home ? this.spare : home;
    const buckets = 1 << digit.bits;
    const places = (this.places[depth] ??= new Uint32Array(MOST_BUCKETS)).fill(0, 0, buckets);
    count(keys, width, from, to, digit, places);
    for (let bucket = 0, place = from; bucket < buckets; bucket++) {
      const size = places[bucket];
      places[bucket] = place;
      place += size;
    }
    spread([keys, target], width, from, to, digit, places);
    // Short buckets that are neighbours are sorted together, since no key leaves its own.
    let unsorted = from;
    for (let bucket = 0, start = from; bucket < buckets; start = places[bucket++]) {
      if (places[bucket] - start <= SHORT) continue;
      this.insert(target, unsorted, start);
      this.sort(target, start, (unsorted = places[bucket]), depth + 1);
    }
    this.insert(target, unsorted, to);
  }

  private insert(keys: Words, from: number, to: number): void {
    const { home } = this;
    if (this.width === 1) {
      for (let at = from; at < to; at++) {
        const key = keys[at];
        let place = at;
        for (; place > from && home[place - 1] > key; place--) home[place] = home[place - 1];
        home[place] = key;
      }
      return;
    }
    for (let at = 2 * from; at < 2 * to; at += 2) {
      const high = keys[at + HIGH];
      const low = keys[at + LOW];
      let place = at;
      for (; place > 2 * from; place -= 2) {
        const before = home[place - 2 + HIGH];
        if (before < high || (before === high && home[place - 2 + LOW] <= low)) break;
        home[place + HIGH] = before;
        home[place + LOW] = home[place - 2 + LOW];
      }
      home[place + HIGH] = high;
      home[place + LOW] = low;
    }
  }
}
