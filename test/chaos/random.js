/** A seeded generator: a Weyl sequence through an integer hash. */
class Random {
  constructor(seed) {
    this.state = seed | 0;
  }

  /** An integer from 0 up to, but not including, `limit`. */
  below(limit) {
    let bits = (this.state = (this.state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) % limit;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(...choices) {
    return choices[this.below(choices.length)];
  }

  /** A generator of its own for something concurrent, so that timing doesn't change what it draws. */
  split() {
    return new Random(this.below(2 ** 32));
  }
}

module.exports = { Random };
