import { BadRecordError, parallel } from 'forkjoin-rx/parallel';
import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { type Content, expectSame, failureOf, outcomeOf, range, useExecutors, useFolder } from './support';

const { save, forms } = useFolder();
const executors = useExecutors();

const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const latin1 = (text: string) => Buffer.from(text, 'latin1');

const TEXTS: [name: string, saved: (text: string) => Content, encoding?: string][] = [
  ['LF', (text) => text],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['no last line end', (text) => text.trimEnd()],
  ['a UTF-8 byte order mark', (text) => `\ufeff${text}`],
  ['a UTF-16 LE byte order mark', (text) => utf16le(`\ufeff${text}`)],
  [
    'a UTF-16 BE byte order mark, which outranks the option',
    (text) => utf16le(`\ufeff${text}`).swap16(),
    'latin1',
  ],
  ['UTF-16 that the option names', utf16le, 'utf16le'],
  ['windows-1252', (text) => latin1(text.replaceAll('†', '\x86')), 'windows-1252'],
  ['shift_jis', (text) => latin1(text.replaceAll('†', '\x81\xf5')), 'shift_jis'],
];

const TABLES: [name: string, saved: (text: string) => string][] = [
  ['semicolons', (text) => text.replaceAll(',', ';')],
  ['tabs', (text) => text.replaceAll(',', '\t')],
  ['bars', (text) => text.replaceAll(',', '|')],
  ["Excel's sep= line", (text) => `\ufeffsep=:\r\n${text.replaceAll(',', ':')}`],
  ['empty rows, and rows of only delimiters', (text) => `\n,\n${text.replaceAll('\n', '\n\n,,,\n')}`],
  ['title rows', (text) => `Disks\n\n"By size, in inches",\n${text}`],
  ['spaces around the names', (text) => text.replace('id,size', ' id , size ')],
  ['unused columns', (text) => text.replaceAll('\n', ',,\n')],
];

describe.each(executors)('on %s', (_, pool) => {
  // Small files and gzip reach an executor as a stream does, so one executor is enough for those.
  describe.each(pool === executors[0][1] ? forms : forms.slice(1, 3))('%s', (_, count, inputOf) => {
    const rows = range(count).map((id) => ({ id: String(id), size: '5" disk†'.padStart(200, 'x') }));
    const lines = ['id,size', ...rows.map(({ id, size }) => `${id},${size}`)];
    const csv = `${lines.join('\n')}\n`;
    const ndjson = rows.map((row) => `${JSON.stringify(row)}\n`).join('');

    test.each(TEXTS.map((row) => [row[0], row] as const))(
      'with %s gives the clean lines, values and rows',
      async (_, [, saved, encoding]) => {
        expectSame(
          await parallel
            .lines(inputOf(saved(csv)), { encoding })
            .with({ pool })
            .toArray(),
          lines,
        );
        expectSame(
          await parallel
            .csv(inputOf(saved(csv)), { encoding })
            .with({ pool })
            .toArray(),
          rows,
        );
        const values = await parallel
          .ndjson(inputOf(saved(ndjson)), { encoding })
          .with({ pool })
          .toArray();
        expectSame(values, rows);
      },
    );

    test.each(TABLES)('with %s gives the clean rows', async (_, saved) => {
      expectSame(
        await parallel
          .csv(inputOf(saved(csv)))
          .with({ pool })
          .toArray(),
        rows,
      );
    });

    test('gives chunks that are Buffers of whole lines', async () => {
      const chunks = parallel.chunks(inputOf(`\ufeff${csv}`)).map((chunk) => chunk.toString());
      const texts = await chunks.with({ pool }).toArray();
      expect(texts.join('')).toBe(csv);
      expect(texts.filter((text) => !text.endsWith('\n'))).toEqual([]);
    });

    const ascii = csv.replaceAll('†', '');
    // prettier-ignore
    test.each<[string, 'csv' | 'ndjson' | 'lines', Content, number, RegExp]>([
      ['bytes that are not UTF-8', 'lines', latin1(`${ascii}é\n`), count + 2, /not UTF-8.*option encoding/],
      ['a header that is not UTF-8', 'csv', latin1(`\né${ascii}`), 2, /not UTF-8.*option encoding/],
      ['UTF-16 without a byte order mark', 'csv', utf16le(csv), 1, /option encoding to "utf-16le"/],
      ['half a character of UTF-16', 'lines', utf16le(`\ufeff${csv}\ud83d\n`), count + 2, /not utf-16le/],
      ['a quote that is never closed', 'csv', `${csv}1,"a\n2,b\n`, count + 2, /never closed\. Close it/],
      ['text after a closing quote', 'csv', `${csv}1,"a"b\n`, count + 2, /closing quote.*option delimiter/],
      ['too many fields', 'csv', `Disks\n${csv}1,2,3\n`, count + 3, /3 fields, but the header has 2.*option/],
      ['two columns of one name', 'csv', `\nsize,${csv}`, 2, /named "size".*option header, with skipRows: 2/],
      ['a line that is not JSON', 'ndjson', `${ndjson}\n{\n`, count + 2, /not JSON.*onFailure/],
      ['a JSON array on one line', 'ndjson', JSON.stringify(rows), 1, /one JSON array.*JSON\.parse/],
      ['a JSON array on many lines', 'ndjson', `\n${JSON.stringify(rows, null, 1)}`, 2, /one JSON array/],
      ['a zip', 'csv', `PK\x03\x04${csv}`, 1, /spreadsheet or a zip.*Save it as CSV/],
      ['an old spreadsheet', 'csv', latin1(`\xd0\xcf\x11\xe0${ascii}`), 1, /Excel.*Save it as CSV/],
    ])('with %s is refused with its name, the line, the cause and the remedy', async (_, format, content, line, message) => {
      const input = inputOf(content);
      const path = typeof input === 'string' ? input : undefined;
      const error = await failureOf(parallel[format as 'lines'](input).with({ pool }).count());
      expect(error).toBeInstanceOf(BadRecordError);
      expect(error).toMatchObject({ code: 'ERR_BAD_RECORD', path, line, message: expect.stringMatching(message) });
      expect(error.message).toContain(`${path ?? 'The input'}, line ${line}: `);
    });
  });

  const rowsOf = (text: string, options?: object) =>
    parallel.csv(save(text), options).with({ pool }).toArray();

  test('any name in a header is an own property', async () => {
    const names = ['__proto__', 'constructor', '', 'a"b\\', '${c}\u2028d'];
    const own = parallel.csv(save(`${names.join()}\n0,1,2,3,4\n`)).with({ pool });
    expect(Object.entries((await own.toArray())[0])).toEqual(names.map((name, index) => [name, `${index}`]));
  });

  test('fields stay as written, a short row is filled, and a row of quoted nothings is kept', async () => {
    const rows = await rowsOf('a,b\n 007 ,1e3\nx\n"",""\n,\n');
    expect(rows).toEqual([
      { a: ' 007 ', b: '1e3' },
      { a: 'x', b: '' },
      { a: '', b: '' },
    ]);
  });

  test('the option header replaces names that skipRows has passed over', async () => {
    expect(await rowsOf('a;a\n1;2\n', { header: ['x', 'y'], skipRows: 1 })).toEqual([{ x: '1', y: '2' }]);
  });

  test('blank lines are values of lines, and not of ndjson, whose values may be arrays', async () => {
    const path = save('\n[1]\n \n[2]\n\n');
    expect(await parallel.lines(path).with({ pool }).toArray()).toEqual(['', '[1]', ' ', '[2]', '']);
    expect(await parallel.ndjson(path).with({ pool }).toArray()).toEqual([[1], [2]]);
  });

  test.each(['lines', 'ndjson', 'csv', 'chunks'] as const)(
    'empty files give %s no values',
    async (format) => {
      const paths = ['', '\ufeff', gzipSync('')].map(save);
      expect(await parallel[format as 'lines'](paths).with({ pool }).count()).toBe(0);
    },
  );

  test('gzip of several members is read to its end', async () => {
    const path = save(Buffer.concat([gzipSync('a\nb'), gzipSync('c\n')]));
    expect(await parallel.lines(path).with({ pool }).toArray()).toEqual(['a', 'bc']);
  });

  test('truncated gzip is refused at the line where it ends, even with onFailure', async () => {
    const path = save(gzipSync('a\nb\nc', { level: 0 }).subarray(0, -8));
    const { message } = await failureOf(outcomeOf(parallel.lines(path).with({ pool })));
    expect(message).toContain(`${path}, line 3: The gzip data is truncated`);
  });

  test('onFailure skips a line that is not UTF-8, and a quote that is never closed', async () => {
    const path = save(latin1('a,b\n1,é\r\n2,x\n3,"y\n4,z'));
    expect(await outcomeOf(parallel.csv(path).with({ pool }))).toEqual({
      values: [{ a: '2', b: 'x' }],
      failures: [
        [2, '1,\ufffd'],
        [4, '3,"y\n4,z'],
      ],
    });
  });
});

describe('a record past 64 MB is refused, even with onFailure,', () => {
  const [[, pool]] = executors;

  test('in a file', async () => {
    const path = save('a\nb\n');
    truncateSync(path, 65 << 20);
    const { message } = await failureOf(outcomeOf(parallel.lines(path).with({ pool })));
    expect(message).toContain(`${path}, line 3: A record is longer than the limit of 64 MB`);
  });

  test('in endless gzip, of which little more is read', async () => {
    const member = gzipSync(Buffer.alloc(1 << 20, 'x'));
    let count = 0;
    async function* endless() {
      yield gzipSync('a,b\n1,2\n3,"');
      for (; ; count++) yield member;
    }
    const { message } = await failureOf(outcomeOf(parallel.csv(endless()).with({ pool })));
    expect(message).toMatch(/line 3: .*64 MB.*quote is never closed/);
    expect(count).toBeLessThan(70);
  });
});
