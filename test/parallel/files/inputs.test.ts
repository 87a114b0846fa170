import { parallel } from 'forkjoin-rx/parallel';
import { execFileSync } from 'node:child_process';
import { appendFileSync, createReadStream, promises, readdirSync, renameSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { runNode } from '../../support/programs';
import { failureOf, outcomeOf, until, useExecutors, useFolder } from './support';

const { newPath, save } = useFolder();

function newPipe() {
  const path = newPath();
  execFileSync('mkfifo', [path]);
  return path;
}

describe.each(useExecutors())('on %s', (_, pool) => {
  const linesOf = (input: Parameters<typeof parallel.lines>[0]) => parallel.lines(input).with({ pool });

  test.each([
    ['a file: URL', () => pathToFileURL(save('é\nb'))],
    ['a Blob', () => new Blob(['é\n', 'b'])],
    ['a web stream', () => new Blob([gzipSync('é\nb')]).stream()],
    ['a Readable of bytes', () => createReadStream(save('é\nb'), { highWaterMark: 1 })],
    ['a Readable of strings', () => Readable.from(['é', '\nb'])],
    ['several files without last line ends', () => [save('é'), save(''), new Blob(['b'])]],
  ])('lines are read from %s', async (_, input) => {
    expect(await linesOf(input()).toArray()).toEqual(['é', 'b']);
  });

  test('a character that a stream of strings has cut in two is whole again', async () => {
    expect(await linesOf(Readable.from('a😀\n😀'.split(''))).toArray()).toEqual(['a😀', '😀']);
  });

  test('lines are read from a named pipe', async () => {
    const path = newPipe();
    const [count] = await Promise.all([
      linesOf(path).count(),
      promises.writeFile(path, 'a\n'.repeat(100_000)),
    ]);
    expect(count).toBe(100_000);
  });

  test('each of several files has its own header, delimiter, encoding and line numbers', async () => {
    const large = save(`a,b\n${'1,2\n'.repeat(20_000)}1,2,3\n`);
    const paths = [
      large,
      save(gzipSync('Title\nb;a\n4;3\n5;6;7\n')),
      save(Buffer.from('\ufeffa\tb\n5\t6', 'utf16le')),
    ];
    const rows = parallel.csv(paths).filter((row) => row.a !== '1');
    expect(await outcomeOf(rows.with({ pool }))).toEqual({
      values: [
        { a: '3', b: '4' },
        { a: '5', b: '6' },
      ],
      failures: [
        [20_002, '1,2,3'],
        [4, '5;6;7'],
      ],
    });
  });

  test('a bad record has the name of its File or of its read stream', async () => {
    const path = save('{');
    for (const input of [new File(['{'], path), createReadStream(path)])
      expect((await failureOf(parallel.ndjson(input).with({ pool }).count())).path).toBe(path);
  });

  test('a pipeline reads its file anew for each run', async () => {
    const path = save('a\n');
    const lines = linesOf(path);
    expect(await lines.count()).toBe(1);
    appendFileSync(path, 'b\n');
    expect(await lines.count()).toBe(2);
  });

  test('a missing file fails the run after the values of the files before it', async () => {
    const [path, seen] = [newPath(), [] as string[]];
    const read = async () => {
      for await (const line of linesOf([save('a'), path])) seen.push(line);
    };
    expect(await failureOf(read())).toMatchObject({ code: 'ENOENT', path });
    expect(seen).toEqual(['a']);
  });

  test('a folder is refused by its name', async () => {
    const folder = dirname(newPath());
    await expect(linesOf(folder).count()).rejects.toThrow(`${folder} is a folder`);
  });

  test.each([
    ['text', Buffer.from('a\n')],
    ['gzip', gzipSync('a\n').subarray(0, 12)],
  ])('the error of a stream of %s stays as it is', async (_, bytes) => {
    const error = new Error('reset');
    async function* failing() {
      yield bytes;
      throw error;
    }
    expect(await failureOf(linesOf(failing()).count())).toBe(error);
  });

  test('a stream of objects is refused', async () => {
    await expect(linesOf(Readable.from([{}])).count()).rejects.toThrow('use parallel(source)');
  });

  describe('in mid-run, a large file', () => {
    const COUNT = 8000;
    async function countAfter(change: (path: string) => void) {
      const path = save('a\n'.padStart(1000).repeat(COUNT));
      let count = 0;
      for await (const line of linesOf(path)) if (line !== '' && count++ === 0) change(path);
      return count;
    }

    test('that is appended to is read as it was', async () => {
      expect(await countAfter((path) => appendFileSync(path, 'more\n'))).toBe(COUNT);
    });

    test.each([
      ['replaced', (path: string) => renameSync(save('b\n'.padStart(1000).repeat(COUNT)), path)],
      ['cut short', (path: string) => truncateSync(path, 10)],
    ])('that is %s fails the run', async (_, change) => {
      await expect(countAfter(change)).rejects.toThrow('was replaced or cut short');
    });
  });

  test.each([
    ['lines', 'a\n', 'b\r\n', ['a', 'b']],
    ['ndjson', '1\n', '2\n', [1, 2]],
    [
      'csv',
      'a\tb\n1,5\t2\n',
      '3\t"\n"\n',
      [
        { a: '1,5', b: '2' },
        { a: '3', b: '\n' },
      ],
    ],
  ])(
    "a slow stream's values of %s come without waiting, and leaving destroys it",
    async (format, first, second, expected) => {
      const stream = new PassThrough();
      const values = parallel[format as 'lines'](stream).with({ pool })[Symbol.asyncIterator]();
      for (const [index, text] of [first, second].entries()) {
        stream.write(text);
        expect((await values.next()).value).toEqual(expected[index]);
      }
      await values.return!();
      expect(stream.destroyed).toBe(true);
    },
  );

  test('a match cancels a quiet web stream of gzip', async () => {
    const cancel = jest.fn();
    const stream = new ReadableStream({ start: (queue) => queue.enqueue(gzipSync('a\nb\n')), cancel });
    expect(await linesOf(stream).find((line) => line === 'b')).toBe('b');
    expect(cancel).toHaveBeenCalledTimes(1);
  });

  test('an abort destroys a stream that has given nothing', async () => {
    const [stream, controller] = [new PassThrough(), new AbortController()];
    const count = linesOf(stream).with({ signal: controller.signal }).count();
    await until(() => stream.listenerCount('readable') > 0);
    controller.abort();
    expect((await failureOf(count)).name).toBe('AbortError');
    expect(stream.destroyed).toBe(true);
  });

  test('runs that are left or fail keep no file open', async () => {
    const text = `a\n${'b\n'.padStart(200).repeat(2000)}`;
    const paths = [text, gzipSync(text, { level: 0 }), Buffer.from(`\ufeff${text}`, 'utf16le')].map(save);
    const openCount = () => readdirSync('/dev/fd').length;
    await pool.invoke(() => 0);
    const before = openCount();
    for (const path of paths) {
      expect(await linesOf(path).take(1).toArray()).toEqual(['a']);
      await failureOf(parallel.ndjson(path).with({ pool }).count());
    }
    await until(() => openCount() <= before);
  });
});

test.each([
  ['process.stdin', 'process.stdin'],
  ['/dev/stdin', "'/dev/stdin'"],
])('a program reads what is piped to it from %s', (_, input) => {
  const program = `require('forkjoin-rx/parallel').parallel.csv(${input}).count().then(console.log)`;
  const options = { input: gzipSync('a;b\n1;2\n3;4\n'), encoding: 'utf8' } as const;
  expect(execFileSync('sh', ['-c', 'cat | "$0" -e "$1"', process.execPath, program], options)).toBe('2\n');
});

test('a program that has left a quiet named pipe ends by itself', async () => {
  const path = newPipe();
  const writer = await promises.open(path, 'r+');
  await writer.write('a\n');
  const program = `require('forkjoin-rx/parallel').parallel.lines(process.argv[1]).find(() => true).then(console.log)`;
  const outcome = await runNode(['-e', program, path]).finally(() => writer.close());
  expect(outcome).toEqual({ code: 0, stdout: 'a\n', stderr: '' });
});

test.each<[string, () => unknown, RegExp]>([
  ['a number for a path', () => parallel.lines(1 as never), /input of parallel\.lines must be a path/],
  ['an empty path in an array', () => parallel.lines(['a', '']), /at 1, must be a path/],
  ['a URL that is not of a file', () => parallel.lines(new URL('data:,a')), /Fetch it/],
  ['an unknown encoding', () => parallel.lines('a', { encoding: 'klingon' }), /encoding must be/],
  ['an unknown option', () => parallel.ndjson('a', { header: true } as never), /header/],
  ['a long delimiter', () => parallel.csv('a', { delimiter: '::' }), /delimiter must be/],
  ['a negative skipRows', () => parallel.csv('a', { skipRows: -1 }), /skipRows/],
  ['no names', () => parallel.csv('a', { header: [] }), /header must be/],
  ['one name twice', () => parallel.csv('a', { header: ['x', 'x'] }), /"x" twice/],
])('a file source refuses %s at once', (_, call, message) => {
  expect(call).toThrow(message);
});
