import { createHash, randomBytes } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { listFiles } from '../../docs/examples/list-files';
import { runNode } from '../support/programs';

const example = join(__dirname, '../../docs/examples/checksum.ts');
const run = (...args: string[]) => runNode([require.resolve('ts-node/dist/bin'), example, ...args]);
let root: string;

beforeEach(() => (root = mkdtempSync(join(tmpdir(), 'checksum-'))));
afterEach(() => rmSync(root, { recursive: true }));

test('reports the hash and gzip size of small and large files, and exits by itself', async () => {
  const large = Buffer.from(randomBytes(150_000).toString('hex'));
  mkdirSync(join(root, 'deep'));
  writeFileSync(join(root, 'deep', 'large'), large);
  writeFileSync(join(root, 'empty'), '');
  const { code, stdout, stderr } = await run(root);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const gzipped = (gzipSync(large).length / 1e3).toFixed(1);
  expect(stdout).toContain(`${gzipped} kB  ${createHash('sha256').update(large).digest('hex')}`);
  expect(stdout).toMatch(/^2 files[^]*\d+ steals[^]*One thread: \d+ ms/);
});

test('--trace writes a timeline, and needs a file', async () => {
  writeFileSync(join(root, 'small'), 'text');
  const file = join(root, 'trace.json');
  expect(await run(root, '--trace', file)).toMatchObject({ code: 0, stderr: '' });
  const { traceEvents } = JSON.parse(readFileSync(file, 'utf8'));
  expect(traceEvents).toContainEqual(expect.objectContaining({ ph: 'X' }));
  expect(await run(root, '--trace')).toMatchObject({ code: 2, stderr: expect.stringContaining('Usage') });
});

// Other systems refuse such names.
if (process.platform === 'linux') {
  describe('names that are not UTF-8', () => {
    const latin1 = (path: string) => Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, 'latin1')]);
    const hashOf = (text: string) => createHash('sha256').update(text).digest('hex');

    test('are hashed and told apart, for files, folders and the folder that is given', async () => {
      mkdirSync(latin1('données/été'), { recursive: true });
      // The last is the UTF-8 of what Node makes of the first two.
      const names = ['café', 'cafè', 'été/plain', 'caf\xef\xbf\xbd'];
      for (const name of names) writeFileSync(latin1(`données/${name}`), name);
      const { code, stdout, stderr } = await run(String(latin1('données')));
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      ['caf\\xe9', 'caf\\xe8', '\\xe9t\\xe9/plain', 'caf\uFFFD'].forEach((shown, at) => {
        expect(stdout).toContain(`${hashOf(names[at])}  ${shown}\n`);
      });
    });

    test('are not guessed at where the command line could mean two', () => {
      for (const name of ['é', 'è']) mkdirSync(latin1(name));
      expect(() => listFiles(String(latin1('é')), () => {})).toThrow(/may mean .*\\xe8 or .*\\xe9/);
    });
  });
}

test('names a missing folder', async () => {
  const { code, stderr } = await run(join(root, 'absent'));
  expect(code).toBe(2);
  expect(stderr).toMatch(/Can't list .*absent: it does not exist/);
});

test('skips loops and unreadable files with a message each, and does the rest', async () => {
  writeFileSync(join(root, 'fine'), 'text');
  symlinkSync(root, join(root, 'up'));
  symlinkSync('self', join(root, 'self'));
  // Permissions don't stop root, but nobody can read a process's memory from address 0.
  if (existsSync('/proc/self/mem')) symlinkSync('/proc/self/mem', join(root, 'unreadable'));
  else writeFileSync(join(root, 'unreadable'), '', { mode: 0 });
  const { code, stdout, stderr } = await run(root);
  expect(code).toBe(1);
  expect(stderr).toMatch(/Skipped .*up: it is a symlink loop back to/);
  expect(stderr).toMatch(/Skipped .*self: it is a symlink loop/);
  expect(stderr).toMatch(/Skipped .*unreadable: \S/);
  expect(stdout).toMatch(/^1 files/);
});
