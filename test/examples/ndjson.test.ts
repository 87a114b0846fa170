import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';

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
    stderr: expect.stringContaining(`${path}, line 4: The line is not JSON`),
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
    stderr: expect.stringMatching(/no such file.*absent.ndjson/),
  });
});

test('the example stops at a file that is one JSON array, and says why', () => {
  expect(runExample(save('[\n  1,\n  2\n]\n'))).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('line 1: The file is one JSON array'),
  });
});
