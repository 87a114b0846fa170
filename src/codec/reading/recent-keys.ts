import { Limit } from '../format/format';

const SLOT_BITS = 12;
/** A header, and the characters of the longest key that is written inline. */
const SLOT_WORDS = 1 + Limit.InlineKey / 4;

/**
 * The names of properties that this thread has read lately, by their encoded words. V8 must look a new string up in
 * its own table before it can be a name, which takes several times as long as finding the same name here.
 */
class RecentKeys {
  private readonly encoded = new Int32Array(SLOT_WORDS << SLOT_BITS);
  private readonly keys = new Array<string | undefined>(1 << SLOT_BITS).fill(undefined);
  private slot = 0;

  /** If it gives `undefined`, the key has displaced another, and `keep` comes next. */
  find(words: Int32Array, start: number, count: number): string | undefined {
    const { encoded } = this;
    let hash = 0;
    for (let index = 0; index < count; index++)
      hash = Math.imul(hash ^ words[start + index], 0x9e3779b1) ^ (hash >>> 15);
    const slot = (this.slot = hash >>> (32 - SLOT_BITS));
    const first = slot * SLOT_WORDS;
    let index = 0;
    while (index < count && encoded[first + index] === words[start + index]) index++;
    if (index === count) return this.keys[slot];
    for (; index < count; index++) encoded[first + index] = words[start + index];
    return (this.keys[slot] = undefined);
  }

  keep(key: string): string {
    return (this.keys[this.slot] = key);
  }
}

export const recentKeys = new RecentKeys();
