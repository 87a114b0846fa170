import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

const BUILD = join(__dirname, '../../dist/browser');

function bytesOf(contents: string) {
  const options = { bundle: true, minify: true, format: 'esm', write: false } as const;
  const { outputFiles, warnings } = buildSync({
    stdin: { contents, resolveDir: __dirname },
    ...options,
    external: ['rxjs'],
  });
  expect(warnings).toEqual([]);
  return gzipSync(outputFiles[0].contents, { level: 9 }).length;
}

test('a page with only the channel pays at most 6 KB', () => {
  expect(
    bytesOf("export { LinkedTransferQueue, select, ChannelClosedError } from 'forkjoin-rx';"),
  ).toBeLessThan(6 * 1024);
});

const TASKS_AND_EXECUTOR = `
  export { defineTask, move, setDefaultExecutor, throwIfCancelled, TimeoutError } from 'forkjoin-rx';
  export { WebWorkerExecutor } from 'forkjoin-rx/web';`;

test('a page with tasks, the executor and every operator but forkJoinPipe pays at most 25 KB', () => {
  const operators = Object.keys(jest.requireActual('forkjoin-rx/rxjs')).filter(
    (name) => name !== 'forkJoinPipe',
  );
  const page = `${TASKS_AND_EXECUTOR} export { ${operators.join()} } from 'forkjoin-rx/rxjs';`;
  expect(bytesOf(page)).toBeLessThan(25 * 1024);
});

test('a page that also has pipelines and every collector pays at most 58 KB', () => {
  const page = `${TASKS_AND_EXECUTOR} export * from 'forkjoin-rx/rxjs'; export * from 'forkjoin-rx/parallel';`;
  expect(bytesOf(page)).toBeLessThan(58 * 1024);
});

test("a worker's script, which can run pipelines, pays at most 34 KB", () => {
  const script = "export { defineTask } from 'forkjoin-rx'; export { serveTasks } from 'forkjoin-rx/web';";
  expect(bytesOf(script)).toBeLessThan(34 * 1024);
});

test('the build imports nothing but itself and the peers', () => {
  const files = readdirSync(BUILD, { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.endsWith('.js'),
  );
  const imports = files.flatMap((file) =>
    Array.from(
      readFileSync(join(BUILD, file), 'utf8').matchAll(/(?:from|^import) "([^."][^"/]*)[^"]*";$/gm),
      ([, name]) => name,
    ),
  );
  expect(new Set(imports)).toEqual(new Set(['rxjs', 'ix']));
});

test.each(['', '/parallel', '/rxjs', '/ix', '/web'])(
  'forkjoin-rx%s has the same exports in a browser as on Node',
  async (entry) => {
    const { metafile } = buildSync({
      stdin: { contents: `export * from 'forkjoin-rx${entry}';`, resolveDir: __dirname },
      ...{ bundle: true, format: 'esm', metafile: true, write: false },
    });
    const [{ exports }] = Object.values(metafile.outputs);
    expect(exports.sort()).toEqual(Object.keys(jest.requireActual(`forkjoin-rx${entry}`)).sort());
  },
);
