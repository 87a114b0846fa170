import fc from 'fast-check';
import { NO_BLOCK } from '../../src/memory/arena';
import { PageArena } from '../../src/memory/page-arena';

const SIZE = 1 << 20;

test('blocks never overlap or pass the limit, and all the room comes back', () => {
  const bytes = fc
    .oneof(fc.integer({ min: 1, max: 600 }), fc.integer({ min: 1, max: 20_000 }))
    .map((words) => 8 * words);
  const steps = fc.array(fc.record({ bytes, frees: fc.option(fc.nat(), { freq: 2 }) }), {
    maxLength: 200,
    size: 'max',
  });
  const property = fc.property(steps, fc.constantFrom(SIZE, SIZE / 2), (sequence, limit) => {
    const arena = new PageArena(SIZE);
    const live: [offset: number, bytes: number][] = [];
    for (const { bytes, frees } of sequence) {
      if (frees !== null && live.length > 0) arena.free(...live.splice(frees % live.length, 1)[0]);
      const offset = arena.allocate(bytes, limit);
      if (offset === NO_BLOCK) continue;
      const overlaps = live.some(([other, length]) => offset < other + length && other < offset + bytes);
      if (overlaps || offset + bytes > limit || offset % 8 !== 0) return false;
      live.push([offset, bytes]);
    }
    for (const block of live) arena.free(...block);
    // The page that is open for small blocks may stand anywhere.
    return arena.liveBlocks === 0 && arena.allocate(SIZE / 2 - 8192, SIZE) !== NO_BLOCK;
  });
  fc.assert(property, { seed: 166, numRuns: 100 });
});

test('a steady flow uses the same few pages', () => {
  const arena = new PageArena(SIZE);
  const live: number[] = [];
  for (let count = 0; count < 10_000; count++) {
    if (live.push(arena.allocate(1000, SIZE)) > 20) arena.free(live.shift()!, 1000);
  }
  expect(arena.residentBytes).toBeLessThan(50_000);
});

test('one old block among many that have gone leaves room for large ones', () => {
  const arena = new PageArena(SIZE);
  const blocks = Array.from({ length: SIZE / 64 }, () => arena.allocate(64, SIZE));
  expect(arena.allocate(64, SIZE)).toBe(NO_BLOCK);
  for (const block of blocks.slice(1)) arena.free(block, 64);
  expect(arena.allocate(SIZE - 2 * 8192, SIZE)).toBe(8192);
});
