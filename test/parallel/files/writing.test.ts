import { parallel } from 'forkjoin-rx/parallel';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import * as tasks from '../fixtures/tasks';
import { ENDLESS, whenSteady } from '../support';
import { failureOf, range, until, useExecutors, useFolder } from './support';

const { newPath, save } = useFolder();
const read = (path: string) => fs.readFileSync(path, 'utf8');
const drafts = () => fs.readdirSync(dirname(newPath())).filter((name) => name.startsWith('.'));
const textOf = (count: number) => `${range(count).join('\n')}\n`;

afterEach(() => expect(drafts()).toEqual([]));

describe.each(useExecutors())('on %s, writeLines', (_, pool) => {
  const numbers = (count: number) => parallel.range(0, count).with({ pool });
  const lines = (count: number) => numbers(count).map((value) => String(value));

  test('writes each string and an LF in order, and gives their number', async () => {
    const path = newPath();
    expect(await lines(20_000).writeLines(path)).toBe(20_000);
    expect(read(path)).toBe(textOf(20_000));
  });

  test('writes what take has let through to a file: URL', async () => {
    const path = newPath();
    expect(
      await lines(ENDLESS)
        .filter((line) => line !== '1')
        .take(2)
        .writeLines(pathToFileURL(path)),
    ).toBe(2);
    expect(read(path)).toBe('0\n2\n');
  });

  test('empties a file when there are no values', async () => {
    const path = save('old');
    expect([await lines(0).writeLines(path), read(path)]).toEqual([0, '']);
  });

  test('may replace the large file that it reads', async () => {
    const path = save(textOf(20_000));
    await parallel
      .lines(path)
      .map((line) => `é${line}`)
      .with({ pool })
      .writeLines(path);
    expect(read(path)).toBe(textOf(20_000).replace(/\d+/g, 'é$&'));
  });

  test("keeps a link, and its target's mode", async () => {
    const [target, link] = [save('old'), newPath()];
    fs.chmodSync(target, 0o660);
    fs.symlinkSync(target, link);
    await lines(1).writeLines(link);
    expect([fs.readlinkSync(link), read(target), fs.statSync(target).mode & 0o777]).toEqual([
      target,
      '0\n',
      0o660,
    ]);
  });

  test('keeps a link whose target is not there yet', async () => {
    const [target, link] = [newPath(), newPath()];
    fs.symlinkSync(basename(target), link);
    await lines(1).writeLines(link);
    expect([fs.readlinkSync(link), read(target)]).toEqual([basename(target), '0\n']);
  });

  test('leaves a path as it was when a step throws', async () => {
    const [old, absent] = [save('old'), newPath()];
    const failing = numbers(20_000)
      .map(tasks.refuse, 15_000)
      .map((value) => String(value));
    for (const path of [old, absent]) await expect(failing.writeLines(path)).rejects.toThrow('refused 15000');
    expect([read(old), fs.existsSync(absent)]).toEqual(['old', false]);
  });

  test('refuses a value that is not a string', async () => {
    const path = save('old');
    await expect(
      numbers(3)
        .map((value) => value as never)
        .writeLines(path),
    ).rejects.toThrow(/writeLines must be a string/);
    expect(read(path)).toBe('old');
  });

  test('leaves a path as it was when it is aborted, before the run or during it', async () => {
    const [path, controller] = [save('old'), new AbortController()];
    const endless = lines(ENDLESS).with({ signal: controller.signal });
    const failure = failureOf(endless.writeLines(path));
    await until(() => drafts().length > 0);
    controller.abort('enough');
    expect([await failure, await failureOf(endless.writeLines(path)), read(path)]).toEqual([
      'enough',
      'enough',
      'old',
    ]);
  });

  test('names a path whose folder is missing', async () => {
    const path = join(newPath(), 'out');
    const error = await failureOf(lines(ENDLESS).writeLines(path));
    expect(error).toMatchObject({ code: 'ENOENT', path, message: expect.stringContaining(path) });
  });

  test('ends a Writable, and waits for it to finish', async () => {
    const chunks: Buffer[] = [];
    const output = new Writable({
      highWaterMark: 1,
      write: (chunk, _, done) => void setImmediate(() => done(void chunks.push(chunk))),
    });
    await lines(20_000).writeLines(output);
    expect([output.writableFinished, Buffer.concat(chunks).toString()]).toEqual([true, textOf(20_000)]);
  });

  test('is held back by a Writable that takes nothing, and fails when that does', async () => {
    const [output, gates] = [new Writable({ write() {} }), new Int32Array(new SharedArrayBuffer(4))];
    const counted = numbers(ENDLESS).map(
      (_, count) => String(Atomics.add(count, 0, 1)).padEnd(10_000),
      gates,
    );
    const failure = failureOf(counted.writeLines(output));
    await until(() => output.writableLength > 0);
    expect(await whenSteady(pool, () => Atomics.load(gates, 0))).toBeLessThan(10_000);
    const error = new Error('disk full');
    output.destroy(error);
    expect(await failure).toBe(error);
  });

  test('destroys a Writable when a step throws, so that it is not taken for complete', async () => {
    const output = new Writable({ write: (_chunk, _, done) => done() });
    await expect(lines(9).map(tasks.refuse, '5').writeLines(output)).rejects.toThrow('refused 5');
    expect([output.destroyed, output.writableFinished]).toEqual([true, false]);
  });

  test('refuses a Writable that an earlier run has ended', async () => {
    const output = new Writable({ write: (_chunk, _, done) => done() });
    await lines(1).writeLines(output);
    expect(() => lines(1).writeLines(output)).toThrow('has been ended already');
  });

  test('refuses an output that is neither a path nor a Writable', () => {
    expect(() => lines(1).writeLines({} as never)).toThrow('The output of writeLines must be');
  });
});
