import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { readLines } from '../../docs/examples/ndjson-lines';
import { iterate } from '../flow/support';

const root = join(__dirname, '../..');
const folder = mkdtempSync(join(tmpdir(), 'ndjson-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(content: string | Buffer) {
  const path = join(folder, 'input.ndjson');
  writeFileSync(path, content);
  return path;
}

function runExample(path: string) {
  const args = [require.resolve('ts-node/dist/bin.js'), 'docs/examples/ndjson.ts', path];
  return spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8', timeout: 50_000 });
}

test('the example reads past a byte-order mark, CRLF and blank lines, and reports a bad line by number', () => {
  const path = save(`\uFEFF{"a":1}\r\n\r\n  \r\n{oops}\r\n${'{"a":2}\r\n'.repeat(20_000)}{"a":"é"}`);
  expect(runExample(path)).toMatchObject({
    status: 1,
    stdout: 'records: 20002, bad lines: 1\nlast record: {"a":"é"}\n',
    stderr: expect.stringContaining('line 4 is not JSON'),
  });
});

test('the example reads a gzipped file with CR line ends', () => {
  expect(runExample(save(gzipSync('{"a":1}\r{"a":2}\r')))).toMatchObject({
    status: 0,
    stdout: 'records: 2, bad lines: 0\nlast record: {"a":2}\n',
  });
});

test('the example names a missing file', () => {
  expect(runExample('absent.ndjson')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^absent.ndjson: .*no such file/),
  });
});

describe('readLines', () => {
  const CHUNK = 65_536;
  const read = (...parts: (string | Buffer | number[])[]) =>
    iterate(readLines(save(Buffer.concat(parts.map((part) => Buffer.from(part)))))).ended;
  const lines = (...texts: string[]) =>
    texts.map((text, at) => ({ number: at + 1, text })).filter(({ text }) => text !== '');
  const ENCODINGS = {
    'utf-8': (text: string) => Buffer.from(text),
    'utf-16le': (text: string) => Buffer.from(text, 'utf16le'),
    'utf-16be': (text: string) => Buffer.from(text, 'utf16le').swap16(),
  };

  describe.each(Object.entries(ENCODINGS))('in %s', (name, encode) => {
    const texts = [`"${'€😀\uFFFD'.repeat(30_000)}"`, '', '"\u2028\uFEFF"', '2'];

    test.each(['\n', '\r\n', '\r'])(
      'reads lines that end in %j: marked or not, gzipped or not',
      async (end) => {
        for (const mark of ['', '\uFEFF']) {
          const bytes = encode(mark + texts.join(end) + end);
          for (const file of [bytes, gzipSync(bytes)])
            expect(await read(file)).toEqual({ values: lines(...texts) });
        }
      },
    );

    test('counts a CRLF once, wherever a chunk ends', async () => {
      for (const short of [0, 1, 2]) {
        const first = '1'.repeat(CHUNK / encode('1').length - short);
        expect(await read(encode(`${first}\r\n2`))).toEqual({ values: lines(first, '2') });
      }
    });

    test('blames the line of a bad character, after giving those before it, U+FFFD and all', async () => {
      const bad = name === 'utf-8' ? Buffer.from([0xe9]) : encode('\uD83D');
      // The last lengths put the end of a chunk before, in and after the characters around the bad one.
      for (const length of [
        0,
        ...Array.from({ length: 16 }, (_, at) => CHUNK / encode('1').length - 4 - at),
      ]) {
        const before = [`"\uFFFD${'1'.repeat(length)}"`, '"€"'];
        const { values, error } = await read(encode(`${before.join('\r')}\r\n"`), bad, encode('"\n4\n'));
        expect(values).toEqual(lines(...before));
        expect(error.message).toBe(`line 3 is not valid ${name}. Save the file as UTF-8.`);
      }
    });

    test('says that a file ends inside a character', async () => {
      const { error } = await read(encode('1\n"€').subarray(0, -1));
      expect(error.message).toMatch(/^line 2 .* ends inside a character/);
    });
  });

  test('reads files that were joined, each with its mark or its own gzip, up to a Ctrl-Z', async () => {
    const parts = ['\uFEFF1\n', '\uFEFF2\r\n\x1A'];
    expect(await read(...parts)).toEqual({ values: lines('1', '2') });
    expect(await read(...parts.map((part) => gzipSync(part)))).toEqual({ values: lines('1', '2') });
  });

  test.each(['', '1', '\uFEFF'])('reads the tiny file %j', async (text) => {
    for (const file of [text, gzipSync(text)]) {
      expect(await read(file)).toEqual({ values: lines(text === '1' ? text : '') });
    }
  });

  test.each([
    [
      'gzip that is cut short',
      gzipSync('1\n'.repeat(1000)).subarray(0, -10),
      /gzip data is damaged or cut short/,
    ],
    ['gzip with a wrong checksum', gzipSync('1\n').fill(7, 14, 18), /gzip data is damaged/],
    ['an indented array', '\n[\n  1,\n  2\n]\n', /^line 2 starts a JSON document of many lines/],
    ['an array with a record a line', '[{"a":1},\r\n{"a":2}]', /^line 1 starts a JSON document/],
    ['zip', 'PK\x03\x04\x14\x00', /it is a zip file. Unpack it/],
    ['bzip2', 'BZh91AY', /bzip2 file/],
    ['xz', [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0], /xz file/],
    ['zstd', [0x28, 0xb5, 0x2f, 0xfd, 0], /zstd file/],
    ['UTF-32', [0xff, 0xfe, 0, 0, 0x31, 0, 0, 0], /UTF-32/],
  ])('names what it cannot read: %s', async (_, bytes, message) => {
    expect((await read(bytes)).error.message).toMatch(message);
  });
});
