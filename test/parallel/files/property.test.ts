import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { BadRecordError, parallel, type Pipeline, toList } from 'forkjoin-rx/parallel';
import { gzipSync } from 'node:zlib';
import { newGates } from '../../support/gates';
import { newPool } from '../../support/pools';
import * as tasks from './fixtures/tasks';
import {
  expectSame,
  FIRST_READ,
  inChunks,
  type Input,
  lineOf,
  outcomeOf,
  range,
  useExecutors,
  useFolder,
} from './support';

const { save } = useFolder();

/** A record's text, and its value unless it is a bad record. */
type Draw = (id: number, random: number) => [text: string, value?: unknown];

const CELLS = [
  '',
  'é😀',
  '5" disk',
  '""',
  '""""',
  '"\n"',
  '"a,\r\n""b"",\r"',
  '",""\n1,""x"""',
  `"${'0,a\n'.repeat(90)}"`,
];
const VALUES = CELLS.map(
  (cell) => parse<object>(`a,${cell}`, { relax_quotes: true, columns: ['id', 'cell'] })[0],
);

const FORMATS: [name: string, head: string, draw: Draw, source: (input: Input) => Pipeline<unknown>][] = [
  [
    'lines',
    '',
    (id, random) => [`${id},"${'é'.repeat(random % 200)}`, `${id},"${'é'.repeat(random % 200)}`],
    parallel.lines,
  ],
  [
    'NDJSON',
    '\n',
    (id, random) => {
      const value = { id: String(id), cell: CELLS[random % CELLS.length] };
      return random % 23 === 1 ? [`{"id":${id}`] : [JSON.stringify(value), value];
    },
    parallel.ndjson,
  ],
  [
    'CSV',
    'id,cell\n',
    (id, random) => {
      if (random % 23 === 1) return [random % 2 ? `${id},"a\n"b` : `${id},a,"b\r"`];
      return [`${id},${CELLS[random % CELLS.length]}`, { ...VALUES[random % CELLS.length], id: String(id) }];
    },
    parallel.csv,
  ],
];

describe.each(FORMATS)(
  'drawn %s gives the values, failures and lines that it was written with',
  (_, head, draw, source) => {
    function drawn(seed: number, size: number) {
      const randoms = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 199 });
      const expected = { values: [] as unknown[], failures: [] as [number, unknown][] };
      let text = head;
      for (let id = 0, line = head === '' ? 1 : 2; text.length < size; id++) {
        const random = randoms[id % randoms.length];
        const [record, value] = draw(id, id === 0 ? 0 : random);
        if (value === undefined) expected.failures.push([line, record]);
        else if (id % 50 === 49) expected.failures.push([line, value]);
        else expected.values.push(value);
        text += record + ['\n', '\r\n', '\r'][(random >> 8) % 3];
        line += record.split(/\r\n?|\n/).length;
      }
      return { text: seed % 2 ? text : text.trimEnd(), expected, randoms };
    }

    describe.each(useExecutors())('on %s', (_, pool) => {
      test('from a stream of tiny chunks', async () => {
        for (const seed of [0, 3, 5, 6]) {
          const { text, expected, randoms } = drawn(seed, 1500);
          let count = 0;
          const input = inChunks(
            seed < 6 ? text : gzipSync(text),
            () => 1 + (randoms[count++ % randoms.length] % 2 ** seed),
          );
          expectSame(await outcomeOf(source(input).map(tasks.refuseSome).with({ pool })), expected);
        }
      });

      test.each([
        ['steps that return', tasks.refuseSome, true],
        ['steps that await, unordered', tasks.refuseSomeLater, false],
      ])('from a large file, with %s', async (_, step, ordered) => {
        const { text, expected } = drawn(1, FIRST_READ + 9000);
        const pipeline = source(save(text))
          .flatMap((value) => [value])
          .map(step);
        const { values, failures } = await outcomeOf(pipeline.with({ pool, ordered, concurrency: 5 }));
        if (!ordered) values.sort((a, b) => tasks.idOf(a) - tasks.idOf(b));
        expectSame({ values, failures }, expected);
      });
    });

    test('from large files that workers steal from', async () => {
      const pool = newPool({ parallelism: 3 });
      for (const seed of range(2)) {
        const { text, expected } = drawn(seed, FIRST_READ + 9001 * (seed + 1));
        const { stealCount } = pool.stats();
        const failures: unknown[] = [];
        const values = await source(save(text))
          .map(tasks.meet, newGates())
          .map(tasks.refuseSome)
          .with({ pool, onFailure: (error, value) => void failures.push([lineOf(error), value]) })
          .collect(toList());
        expectSame({ values, failures }, expected);
        expect(pool.stats().stealCount).toBeGreaterThan(stealCount);
      }
    });
  },
);

test('any bytes give values or a BadRecordError, and the same byte by byte as at once', async () => {
  const pool = newPool({ parallelism: 1 });
  const units = [
    '"',
    '"',
    ',',
    ';',
    '\t',
    '\n',
    '\n',
    '\r',
    'a',
    '1',
    '[',
    ']',
    '\0',
    '\xff',
    '\xfe',
    '\x1f\x8b',
    'sep=',
  ];
  // A first line that is blank is passed on at once, before the next byte could show UTF-16.
  const texts = fc
    .string({ unit: fc.constantFrom(...units), maxLength: 16, size: 'max' })
    .filter((text) => !text.startsWith('\n\0'));
  const property = fc.asyncProperty(texts, fc.constantFrom(...FORMATS), async (text, [, , , source]) => {
    const read = (size: number) =>
      outcomeOf(source(inChunks(Buffer.from(text, 'latin1'), () => size)).with({ pool })).catch((error) => {
        expect(error).toBeInstanceOf(BadRecordError);
        return error.message;
      });
    expectSame(await read(1), await read(100));
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
