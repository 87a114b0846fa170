import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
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

test('the example names a missing file', () => {
  expect(runExample('absent.ndjson')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^absent.ndjson: .*no such file/),
  });
});

describe('readLines', () => {
  const long = `"${'€'.repeat(100_000)}"`;
  const text = `\uFEFF${long}\n\n2\n`;

  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
  ])('reads %s, with lines and characters that span chunks', async (_, bytes) => {
    expect(await iterate(readLines(save(bytes))).ended).toEqual({
      values: [
        { number: 1, text: long },
        { number: 3, text: '2' },
      ],
    });
  });

  test('names the line that is in another encoding', async () => {
    const path = save(Buffer.concat([Buffer.from(text), Buffer.from('4\n"café"\n6\n', 'latin1')]));
    expect((await iterate(readLines(path)).ended).error?.message).toMatch(/^line 5 is not valid utf-8/);
  });
});
