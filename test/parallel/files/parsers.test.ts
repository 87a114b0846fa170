import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { slicePiece } from '../../../src/parallel/plan/piece';
import {
  bytesAt,
  countLines,
  delimiterOf,
  RecordEnds,
  recordStart,
} from '../../../src/parallel/records/boundaries';
import { csvParser } from '../../../src/parallel/records/csv';
import type { Format, Layout } from '../../../src/parallel/records/layout';
import { RecordCursor } from '../../../src/parallel/running/record-cursor';
import { expectSame, range } from './support';

const CSV = { delimiter: ',' };
const COMMA = delimiterOf(CSV);
const RUNS = { seed: 1, numRuns: 80 };

const textOf = (units: string[], maxLength = 24) =>
  fc.string({ unit: fc.constantFrom(...units), maxLength, size: 'max' });
const QUOTES = ['"', '"', '"', ',', ',', '\n', '\r', 'a', 'é'];
const quoteHeavy = textOf(QUOTES);
const jsonLike = textOf(['1', '"', '[]', '{', ' ', '\n', '\n', '\r', '"😀"']);
const anyBytes = fc
  .array(fc.oneof(fc.constantFrom(10, 13, 34, 44, 49), fc.nat(255)), { maxLength: 24, size: 'max' })
  .map((bytes) => Buffer.from(bytes));
const bytesOf = (texts: fc.Arbitrary<string>) =>
  fc.oneof(
    anyBytes,
    texts.map((text) => Buffer.from(text)),
  );

/** Reads each range between two cuts by itself, as a worker does. Gives a line and a value or failure for each record. */
function readInRanges(format: Format, layout: Layout, bytes: Buffer, cuts: number[], leaf: number) {
  const records: [line: number, value: unknown, reason?: string][] = [];
  let lines = 0;
  const sink = {
    refuse: (reason: string, text: string, line: number) => !records.push([lines + line, text, reason]),
  };
  for (const [index, from] of [0, ...cuts].entries()) {
    const piece = slicePiece({ from: 0, to: bytes.length, layout, bytes }, from, cuts[index] ?? bytes.length);
    const cursor = new RecordCursor({ source: 'bytes', format, steps: [] }, piece);
    while (cursor.position < piece.to) {
      cursor.read(Math.min(cursor.position + leaf, piece.to), piece.to);
      do {
        for (; cursor.index < cursor.end; cursor.index++)
          records.push([lines + cursor.locate(cursor.index, 0).line!, cursor.values[cursor.index]]);
      } while (cursor.goesOn(sink as never));
    }
    lines += cursor.lineCount;
  }
  return { records, lines };
}

/** Where the records of CSV start, and its end, by a grammar that shares nothing with the library. */
function startsOf(bytes: Buffer) {
  const field = '(?:"(?:[^"]|"")*(?:"|$))?[^,\\r\\n]*';
  const records = bytes
    .toString('latin1')
    .matchAll(new RegExp(`${field}(?:,${field})*(?:\\r\\n?|\\n|$)`, 'g'));
  return Array.from(records, ({ index }) => index);
}

test.each<[string, Format, Layout, fc.Arbitrary<Buffer>]>([
  ['lines', 'lines', {}, bytesOf(quoteHeavy)],
  ['NDJSON', 'ndjson', {}, bytesOf(jsonLike)],
  ['CSV without names', 'csv', CSV, bytesOf(quoteHeavy)],
  ['CSV with names', 'csv', { ...CSV, names: ['x', 'y'] }, bytesOf(quoteHeavy)],
])(
  'any bytes read as %s give the same values, failures and lines wherever they are cut',
  (_, format, layout, inputs) => {
    const property = fc.property(inputs, (bytes) => {
      const whole = readInRanges(format, layout, bytes, [], Infinity);
      const cutsToTry = [range(bytes.length), ...range(bytes.length).map((cut) => [cut])];
      const outcomes = cutsToTry.map((cuts, index) =>
        readInRanges(format, layout, bytes, cuts, 1 + (index % 9)),
      );
      expectSame(
        outcomes,
        cutsToTry.map(() => whole),
      );
      const followed = Buffer.concat([bytes, Buffer.from('a')]);
      expect(readInRanges(format, layout, followed, [], 5).lines).toBe(countLines(followed));
    });
    fc.assert(property, RUNS);
  },
);

test('the chunks of any bytes are whole lines, and add up to those bytes', () => {
  const property = fc.property(bytesOf(quoteHeavy), (bytes) => {
    const { records } = readInRanges('chunks', {}, bytes, range(bytes.length), 1);
    const lines = bytes.toString('latin1').match(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g) ?? [];
    expectSame(
      records.map(([, chunk]) => (chunk as Buffer).toString('latin1')),
      lines,
    );
  });
  fc.assert(property, RUNS);
});

test('lines are those of a plain split', () => {
  const property = fc.property(quoteHeavy, (text) => {
    const lines = text === '' ? [] : text.replace(/(\r\n?|\n)$/, '').split(/\r\n?|\n/);
    expectSame(readInRanges('lines', {}, Buffer.from(text), [], 3).records, [...lines.entries()]);
  });
  fc.assert(property, RUNS);
});

test('the rows of well-formed CSV are those of csv-parse', () => {
  const quoted = textOf(QUOTES, 5).map((text) => `"${text.replaceAll('"', '""')}"`);
  const cells = fc.array(fc.oneof(quoted, fc.constantFrom('', ' ', 'é', '5" disk', 'a""')), { maxLength: 3 });
  const row = fc.tuple(quoted, cells, fc.nat(3), fc.constantFrom('\n', '\r\n', '\r'));
  const property = fc.property(fc.array(row, { maxLength: 4 }), (rows) => {
    const text = rows.map(([cell, others, at, end]) => others.toSpliced(at, 0, cell).join() + end).join('');
    const options = { relax_quotes: true, relax_column_count: true, record_delimiter: ['\r\n', '\n', '\r'] };
    const bytes = Buffer.from(text);
    const { records } = readInRanges('csv', CSV, bytes, range(bytes.length), 1);
    expectSame(
      records.map(([, value]) => value),
      parse(text, options),
    );
  });
  fc.assert(property, RUNS);
});

describe('the start of the next CSV record', () => {
  function expectStarts(bytes: Buffer, places: number[]) {
    const starts = startsOf(bytes);
    const found = places.map((at) => recordStart(bytesAt(bytes), 0, at, COMMA));
    expectSame(
      found,
      places.map((at) => starts.find((start) => start >= at)),
    );
  }

  test('is exact from every byte', () => {
    fc.assert(
      fc.property(bytesOf(quoteHeavy), (bytes) => expectStarts(bytes, range(bytes.length))),
      RUNS,
    );
  });

  test('is exact where only bytes far back tell whether a place is inside quotes', () => {
    const stretch = fc.tuple(
      textOf(QUOTES, 4),
      fc.constantFrom('"",\n', '"\n', 'a,\r\n'),
      fc.constantFrom(63, 64, 1025),
    );
    const property = fc.property(fc.array(stretch, { maxLength: 4 }), (stretches) => {
      const bytes = Buffer.from(stretches.map(([text, unit, count]) => text + unit.repeat(count)).join(''));
      expectStarts(
        bytes,
        range(16).map((index) => Math.floor((index * bytes.length) / 16)),
      );
    });
    fc.assert(property, { ...RUNS, numRuns: 40 });
  });

  test('is where the parser ends a row', () => {
    const read = csvParser(CSV);
    const property = fc.property(quoteHeavy, (text) => {
      const bytes = Buffer.from(text);
      const starts = startsOf(bytes);
      const rows = starts.slice(1).map((end, index) => read(bytes.toString('utf8', starts[index], end)));
      expectSame(
        rows.flatMap(({ values }) => values),
        read(text).values,
      );
      expect(rows.filter(({ values, flaws }) => values.length + flaws.length > 1)).toEqual([]);
    });
    fc.assert(property, RUNS);
  });

  test('is found in a stream as soon as the bytes show it, whatever its chunks', () => {
    const property = fc.property(bytesOf(quoteHeavy), fc.integer({ min: 1, max: 8 }), (bytes, size) => {
      const ends = new RecordEnds(COMMA);
      for (let at = 0, found = 0; at < bytes.length; at += size) {
        const sofar = bytes.subarray(0, at + size);
        const last = ends.lastIn(sofar.subarray(at));
        if (last >= 0) found = at + last;
        expect(found).toBe(
          startsOf(Buffer.concat([sofar, Buffer.from('\n')])).findLast((start) => start <= sofar.length),
        );
      }
    });
    fc.assert(property, RUNS);
  });
});
