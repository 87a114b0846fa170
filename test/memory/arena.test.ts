import fc from 'fast-check';
import { Arena, blockSize, NO_BLOCK } from '../../src/memory/arena';

const BYTES = 4096;

test('live blocks never overlap, and an arena that is empty again has all its room', () => {
  const move = fc.record({ frees: fc.boolean(), amount: fc.integer({ min: 1, max: 1500 }) });
  const property = fc.property(fc.array(move, { maxLength: 60, size: 'max' }), (moves) => {
    const arena = new Arena(BYTES);
    const live: { offset: number; bytes: number }[] = [];
    for (const { frees, amount } of moves) {
      if (frees) {
        for (const { offset, bytes } of live.splice(amount % (live.length || 1), 1))
          arena.free(offset, bytes);
        continue;
      }
      const offset = arena.allocate(amount);
      if (offset === NO_BLOCK) continue;
      const end = offset + blockSize(amount);
      expect(end).toBeLessThanOrEqual(BYTES);
      expect(live.filter((other) => other.offset < end && offset < other.offset + other.bytes)).toEqual([]);
      live.push({ offset, bytes: amount });
    }
    expect(arena.liveBlocks).toBe(live.length);
    for (const { offset, bytes } of live) arena.free(offset, bytes);
    expect(arena.allocate(BYTES)).toBe(0);
  });
  fc.assert(property, { seed: 1 });
});
