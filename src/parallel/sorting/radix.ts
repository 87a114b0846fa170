import { HIGH, type Words } from './keys';

/*
 * A radix sort from the most significant end. Each level spreads a run of keys over buckets by their next bits, so only
 * the first level or two leave the cache.
 */

/** With more, the buckets' sizes would not stay in the fastest cache. */
const MOST_BITS = 13;
/** A shorter run is sorted by insertion. */
const SHORT = 24;

/** The bits of a key that choose its bucket. They lie in one of its words. */
export interface Digit {
  readonly word: number;
  readonly shift: number;
  readonly bits: number;
}

/** Sorts runs of keys, which go back and forth between two arrays and end up in `home`. A key is `width` words. */
export class RadixSorter {
  /** By depth. */
  private readonly places: Uint32Array[] = [];

  constructor(
    private readonly home: Words,
    private readonly spare: Words,
    private readonly width: number,
  ) {}

  /** How many of the lowest bits it takes to tell these keys from the one at `sample`. */
  differingBits(keys: Words, from: number, to: number, sample: number): number {
    const { width } = this;
    const differences = (word: number): number => {
      const first = keys[width * sample + word];
      let bits = 0;
      for (let at = width * from + word; at < width * to; at += width) bits |= keys[at] ^ first;
      return 32 - Math.clz32(bits);
    };
    if (width === 1) return differences(0);
    const high = differences(HIGH);
    return high > 0 ? 32 + high : differences(1 - HIGH);
  }

  /** For a run of this length, whose keys differ only in their lowest `unsorted` bits. */
  digitFor(unsorted: number, length: number): Digit {
    const room = unsorted > 32 ? unsorted - 32 : unsorted;
    const bits = Math.min(MOST_BITS, room, 32 - Math.clz32(length));
    return { word: this.width === 1 ? 0 : unsorted > 32 ? HIGH : 1 - HIGH, shift: room - bits, bits };
  }

  /** Adds the size of each bucket to `counts`. */
  count(keys: Words, from: number, to: number, { word, shift, bits }: Digit, counts: Uint32Array): void {
    const { width } = this;
    const mask = (1 << bits) - 1;
    for (let at = width * from + word; at < width * to; at += width) counts[(keys[at] >> shift) & mask]++;
  }

  /** Copies each key to its bucket's next place in the other array. */
  spread(keys: Words, from: number, to: number, { word, shift, bits }: Digit, places: Uint32Array): void {
    const target = keys === this.home ? this.spare : this.home;
    const mask = (1 << bits) - 1;
    if (this.width === 1) {
      for (let at = from; at < to; at++) target[places[(keys[at] >> shift) & mask]++] = keys[at];
      return;
    }
    for (let at = 2 * from; at < 2 * to; at += 2) {
      const place = 2 * places[(keys[at + word] >> shift) & mask]++;
      target[place] = keys[at];
      target[place + 1] = keys[at + 1];
    }
  }

  /** The run is in `keys`, which is either array. Its keys differ only in their lowest `unsorted` bits. */
  sort(keys: Words, from: number, to: number, unsorted: number, depth = 0): void {
    if (to - from <= SHORT || unsorted === 0) return this.insert(keys, from, to);
    const digit = this.digitFor(unsorted, to - from);
    const buckets = 1 << digit.bits;
    const places = (this.places[depth] ??= new Uint32Array(1 << MOST_BITS)).fill(0, 0, buckets);
    this.count(keys, from, to, digit, places);
    for (let bucket = 0, place = from; bucket < buckets; bucket++) {
      const size = places[bucket];
      if (size === to - from)
        return this.sort(keys, from, to, this.differingBits(keys, from, to, from), depth);
      places[bucket] = place;
      place += size;
    }
    this.spread(keys, from, to, digit, places);
    const target = keys === this.home ? this.spare : this.home;
    // Short buckets that are neighbours are sorted together, since no key leaves its own.
    let sorted = from;
    for (let bucket = 0, start = from; bucket < buckets; start = places[bucket++]) {
      if (places[bucket] - start <= SHORT) continue;
      this.insert(target, sorted, start);
      this.sort(target, start, (sorted = places[bucket]), unsorted - digit.bits, depth + 1);
    }
    this.insert(target, sorted, to);
  }

  private insert(keys: Words, from: number, to: number): void {
    if (this.width === 2) return this.insertWide(keys, 2 * from, 2 * to);
    const { home } = this;
    for (let at = from; at < to; at++) {
      const key = keys[at];
      let place = at;
      for (; place > from && home[place - 1] >>> 0 > key >>> 0; place--) home[place] = home[place - 1];
      home[place] = key;
    }
  }

  private insertWide(keys: Words, start: number, end: number): void {
    const { home } = this;
    const [highAt, lowAt] = [HIGH, 1 - HIGH];
    for (let at = start; at < end; at += 2) {
      const high = keys[at + highAt];
      const low = keys[at + lowAt];
      let place = at;
      for (; place > start; place -= 2) {
        const before = home[place - 2 + highAt];
        if (before >>> 0 < high >>> 0 || (before === high && home[place - 2 + lowAt] >>> 0 <= low >>> 0))
          break;
        home[place] = home[place - 2];
        home[place + 1] = home[place - 1];
      }
      home[place + highAt] = high;
      home[place + lowAt] = low;
    }
  }
}
