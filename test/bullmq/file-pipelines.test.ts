import { createReadStream, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { SerializationError } from 'forkjoin-rx';
import { BadRecordError, parallel, summing } from 'forkjoin-rx/parallel';
import { failureOf } from '../support/pools';
import { ParseError, tasks } from './fixtures/tasks';
import { describeWithRedis, upTo, useCluster } from './support';

/** Enough for many pieces, and for a file that local workers would read for themselves. */
const NUMBERS = upTo(30_000);
const TEXTS = NUMBERS.map((number) => `é${number}`);
const textOf = (lines: unknown[]) => lines.map((line) => `${line}\n`).join('');

describeWithRedis('file pipelines on a cluster', () => {
  const cluster = useCluster();
  let pool;

  function save(content: string | Buffer, name = 'input') {
    const path = join(cluster.folder, name);
    writeFileSync(path, content);
    return path;
  }

  beforeEach(async () => {
    await cluster.serve();
    pool = cluster.executor();
  });

  describe.each<[string, (text: string) => string | Buffer]>([
    ['a plain file', (text) => text],
    ['gzip', (text) => gzipSync(text)],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('from %s', (_name, encode) => {
    test('lines gives each line in order', async () => {
      const path = save(encode(TEXTS.join('\r\n')));
      expect(await parallel.lines(path).with({ pool }).toArray()).toEqual(TEXTS);
    });

    test('ndjson gives its values to a collector', async () => {
      const values = parallel.ndjson<number>(save(encode(textOf(NUMBERS)))).with({ pool });
      expect(await values.map(tasks.double).collect(summing())).toBe(30_000 * 29_999);
    });

    test('csv gives rows whose quoted fields have line ends', async () => {
      const path = save(encode(textOf(['id;note', ...NUMBERS.map((id) => `${id};"a\n""${id}"""`)])));
      const rows = NUMBERS.map((id) => ({ id: String(id), note: `a\n"${id}"` }));
      expect(await parallel.csv(path).with({ pool }).toArray()).toEqual(rows);
    });

    test('chunks gives Buffers of whole lines', async () => {
      const path = save(encode(textOf(TEXTS)));
      const chunks = await parallel.chunks(path).with({ pool }).toArray();
      expect(chunks.filter((chunk) => !Buffer.isBuffer(chunk) || chunk.at(-1) !== 10)).toEqual([]);
      expect(chunks.join('')).toBe(textOf(TEXTS));
    });
  });

  test('several files, and a stream, are read in order', async () => {
    const paths = [save(textOf(TEXTS), 'first'), save(gzipSync('last'), 'second')];
    expect(await parallel.lines(paths).with({ pool }).toArray()).toEqual([...TEXTS, 'last']);
    expect(await parallel.lines(createReadStream(paths[0])).with({ pool }).toArray()).toEqual(TEXTS);
  });

  test('jobs carry the bytes of a file, and never its path', async () => {
    const bull = cluster.bull();
    const monitor = cluster.clientOf(await cluster.client.monitor());
    const commands: string[] = [];
    const sawEnd = new Promise((resolve) =>
      monitor.on('monitor', (_time, args) => (args[1] === 'end' ? resolve(0) : commands.push(args.join()))),
    );
    expect(
      await parallel
        .lines(save(textOf(TEXTS)))
        .with({ pool })
        .count(),
    ).toBe(TEXTS.length);
    await cluster.client.echo('end');
    await sawEnd;
    const stored = commands.filter((command) => command.includes(bull.name)).join();
    expect([stored.includes('"source":"bytes"'), stored.includes(cluster.folder)]).toEqual([true, false]);
  });

  test('the first bad record ends the run, with its file and line', async () => {
    const path = save(textOf([...NUMBERS, '', '{oops}', ...NUMBERS, '{later}']));
    const error = await failureOf(parallel.ndjson(path).with({ pool }).count());
    expect(error).toBeInstanceOf(BadRecordError);
    expect(error).toMatchObject({ path, line: 30_002, message: expect.stringContaining('not JSON') });
  });

  test('onFailure gets the line and the text of each bad row', async () => {
    const rows = NUMBERS.map((id) => (id % 10_000 === 9999 ? `${id},b,extra` : `${id},"a\nb"`));
    const failures: unknown[] = [];
    const onFailure = (error, text) => failures.push([error.code, error.line, text]);
    const table = parallel.csv(save(textOf(['id,note', ...rows])));
    expect(await table.with({ pool, onFailure }).count()).toBe(29_997);
    expect(failures).toEqual([
      ['ERR_BAD_RECORD', 20_000, '9999,b,extra'],
      ['ERR_BAD_RECORD', 39_999, '19999,b,extra'],
      ['ERR_BAD_RECORD', 59_998, '29999,b,extra'],
    ]);
  });

  test("a step's error keeps its class, and its stack gains the file and line", async () => {
    const path = save(textOf(NUMBERS));
    const error = await failureOf(
      parallel.ndjson(path).with({ pool }).map(tasks.failAtMultiples, 25_000).count(),
    );
    expect(error).toBeInstanceOf(ParseError);
    expect(error.stack).toContain(`${path}:25001`);
  });

  test('onProgress ends at the size of the file', async () => {
    const content = gzipSync(textOf(TEXTS));
    const onProgress = jest.fn();
    await parallel.lines(save(content)).with({ pool, onProgress }).count();
    expect(onProgress).toHaveBeenLastCalledWith({ done: content.length, total: content.length });
  });

  test('writeLines writes every line in order', async () => {
    const output = join(cluster.folder, 'output');
    const lines = parallel.lines(save(textOf(TEXTS))).with({ pool });
    expect(await lines.map(tasks.add, '!').writeLines(output)).toBe(TEXTS.length);
    expect(readFileSync(output, 'utf8')).toBe(textOf(TEXTS.map((text) => `${text}!`)));
  });

  test('writeLines leaves the old file when the run fails', async () => {
    const output = save('old', 'output');
    const values = parallel.ndjson(save(textOf([...NUMBERS, '{oops}']))).with({ pool });
    expect(await failureOf(values.map(tasks.add, '').writeLines(output))).toBeInstanceOf(BadRecordError);
    expect([readFileSync(output, 'utf8'), readdirSync(cluster.folder).sort()]).toEqual([
      'old',
      ['input', 'output'],
    ]);
  });

  test('a record of 22 MB crosses, and one of 25 MB ends the run even with onFailure', async () => {
    const lengthsWith = (megabytes: number) =>
      parallel
        .lines(save(`a\n${'x'.repeat(megabytes << 20)}\nb\n`))
        .with({ pool, onFailure() {} })
        .map(tasks.lengthOf)
        .toArray();
    expect(await lengthsWith(22)).toEqual([1, 22 << 20, 1]);
    expect(await failureOf(lengthsWith(25))).toBeInstanceOf(SerializationError);
  });
});
