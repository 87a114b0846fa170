import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runNode } from '../../support/programs';

const LIBRARY = JSON.stringify(require.resolve('forkjoin-rx'));
const root = mkdtempSync(join(tmpdir(), 'forkjoin-rx-'));
afterAll(() => rmSync(root, { recursive: true }));

/** Runs the first of these files. `LIBRARY` in their text is the package. */
async function run(files: Record<string, string>) {
  const cwd = mkdtempSync(join(root, 'program-'));
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(cwd, name), text.replaceAll('LIBRARY', LIBRARY));
  const { stdout, stderr } = await runNode([Object.keys(files)[0]], { cwd });
  return stdout + stderr;
}

const PRELUDE = `const { readFileSync, writeFileSync } = require('node:fs');
const pool = new (require(LIBRARY).ForkJoinPool)({ parallelism: 1 });
const edit = (file, from, to) => writeFileSync(file, readFileSync(file, 'utf8').replace(from, to));
function reload() {
  for (const file of ['./tasks', './factor']) delete require.cache[require.resolve(file)];
  return require('./tasks');
}`;

const RELOADED = {
  'factor.js': 'module.exports = 10;',
  'tasks.js': `const { defineTask } = require(LIBRARY), factor = require('./factor');
exports.scale = defineTask(__filename, (x) => x * factor);
exports.negate = defineTask(__filename, (x) => -x);`,
};

const program = (body: string) => ({ 'main.js': `${PRELUDE}\n(async () => { ${body} })();`, ...RELOADED });

describe('a module that is evaluated again', () => {
  test('runs its new code, and that of what it imports', async () => {
    const output = await run(
      program(`
        reload();
        const { scale: first } = reload();
        console.log(await pool.invoke(first, 2));
        edit('factor.js', '10', '100');
        console.log(await pool.invoke(reload().scale, 2));
        edit('tasks.js', '\\n', '\\nexports.added = defineTask(__filename, (x) => x + 1);\\n');
        const { added, scale } = reload();
        console.log(await pool.invoke(added, 2), await pool.invoke(scale, 2), await pool.invoke(first, 3));`),
    );
    expect(output).toBe('20\n200\n3 200 300\n');
  });

  test('may register an error class that has been edited', async () => {
    const tasks = `const { defineTask, registerError } = require(LIBRARY);
      class ParseError extends Error { line = 1; }
      registerError((exports.ParseError = ParseError));
      exports.parse = defineTask(__filename, () => { throw new ParseError(); });`;
    const body = `reload();
      edit('tasks.js', 'line = 1', 'line = 22');
      const { parse, ParseError } = reload();
      await pool.invoke(parse).catch((error) => console.log(error instanceof ParseError, error.line));`;
    expect(await run({ ...program(body), 'tasks.js': tasks })).toBe('true 22\n');
  });

  test('leaves the pool with no more announced tasks than before', async () => {
    const output = await run(
      program(`
        for (let count = 0; count < 3; count++) await pool.invoke(reload().scale, 2);
        console.log([...pool.started.dispatcher.supervisor.announcements.all].length);`),
    );
    expect(output).toBe('1\n');
  });
});

test('a file whose tasks have changed places since the caller loaded it is refused', async () => {
  const output = await run(
    program(`
      const { scale } = require('./tasks');
      edit('tasks.js', /(exports.scale.*)\\n(.*)/, '$2\\n$1');
      console.log(await pool.invoke(scale, 2).catch(String));`),
  );
  expect(output).toMatch(/^TaskLoadError.*\nIf the file has changed/);
});

test('a loop that defines tasks is one evaluation, even if it awaits, and a later definition is none', async () => {
  const output = await run({
    'main.mjs': `import { commonPool } from LIBRARY;
      import { atOnce, awaited, times } from './tasks.mjs';
      const call = (task) => commonPool().invoke(task, 1).catch((error) => error.name);
      console.log(...(await Promise.all([...atOnce, ...awaited].map(call))), await call(times(9)));`,
    'tasks.mjs': `import { defineTask } from LIBRARY;
      export { awaited } from './awaited.mjs';
      export const times = (factor) => defineTask(import.meta.url, (x) => x * factor);
      export const atOnce = [2, 3].map(times);`,
    'awaited.mjs': `import { defineTask } from LIBRARY;
      export const awaited = [];
      for (const factor of [4, 5, 6]) awaited.push(await defineTask(import.meta.url, (x) => x * factor));`,
  });
  expect(output).toBe('2 3 4 5 6 TaskLoadError\n');
});

test('a module that Node requires costs no look at the call stack', async () => {
  const output = await run({
    'main.js': `const { looks, count } = require('./tasks');
      require(LIBRARY).commonPool().invoke(count).then((inWorker) => console.log(looks, inWorker));`,
    'tasks.js': `const { defineTask, inForkJoinPool, registerError } = require(LIBRARY);
      const { captureStackTrace } = Error;
      exports.looks = 0;
      Error.captureStackTrace = (...args) => (exports.looks++, captureStackTrace(...args));
      for (let n = 0; n < 3; n++) exports.count = defineTask(__filename, () => exports.looks);
      if (inForkJoinPool()) registerError(class ParseError extends Error {});
      Error.captureStackTrace = captureStackTrace;`,
  });
  expect(output).toBe('0 0\n');
});

describe('workers keep their state', () => {
  const STATE = `import { defineTask } from LIBRARY;
    let state;
    export const set = defineTask(import.meta.url, (value) => void (state = value));
    export const get = defineTask(import.meta.url, () => state);`;
  const around = (step: string) => `import { createRequire } from 'node:module';
    import { commonPool } from LIBRARY;
    import { get, set } from './state.mjs';
    const require = createRequire(import.meta.url);
    await commonPool().broadcast(set, 'kept');
    ${step}
    console.log(await commonPool().invoke(get));`;

  test('when a module defines tasks in a loop that awaits, on the caller alone', async () => {
    const output = await run({
      'main.mjs': around(`console.log(await commonPool().invoke((await import('./loop.mjs')).tasks[1], 1));`),
      'state.mjs': STATE,
      'loop.mjs': `import { isMainThread } from 'node:worker_threads';
        import { defineTask } from LIBRARY;
        export const tasks = [];
        for (const factor of [2, 3]) {
          if (isMainThread) await null;
          tasks.push(defineTask(import.meta.url, (x) => x * factor));
        }`,
    });
    expect(output).toBe('3\nkept\n');
  });

  test('when a module that the pool never uses is evaluated again', async () => {
    const step = `require('./tasks'); delete require.cache[require.resolve('./tasks')]; require('./tasks');`;
    expect(await run({ 'main.mjs': around(step), 'state.mjs': STATE, ...RELOADED })).toBe('kept\n');
  });
});

test('a loop that awaits, and defines fewer tasks for a worker, is refused', async () => {
  const output = await run({
    'main.mjs': `import { commonPool } from LIBRARY;
      import { tasks } from './loop.mjs';
      console.log(await commonPool().invoke(tasks[1]).catch((error) => error.name));`,
    'loop.mjs': `import { isMainThread } from 'node:worker_threads';
      import { defineTask } from LIBRARY;
      export const tasks = [];
      for (const name of isMainThread ? 'ab' : 'a') tasks.push(await defineTask(import.meta.url, () => name));`,
  });
  expect(output).toBe('TaskLoadError\n');
});

describe("the program's entry file", () => {
  const entry = (ending: string) => ({
    'main.js': `const { commonPool, defineTask } = require(LIBRARY);
const square = defineTask(__filename, (x) => x * x);
const call = () => commonPool().invoke(square, 7).then(console.log, (error) => console.log(String(error)));
function main() {
  console.log('started');
  call();
}
${ending}`,
    'role.js': `exports.isCaller = require('node:worker_threads').threadId === 0;
exports.runIfFirst = (given, run) => require.main === given && run();`,
  });

  test('is run by no worker if it has no guard, and uses the pool as it loads', async () => {
    const output = await run(entry(`console.log('started');\ncall();`));
    expect(output).toMatch(/^started\nTaskLoadError.*main\.js.*inForkJoinPool.*\n.*plugin.*\n$/);
  });

  test("nor if a task's module requires it", async () => {
    const output = await run({
      'main.js': `console.log('started');
        require(LIBRARY).commonPool().invoke(require('./tasks').one).catch((error) => console.log(String(error)));`,
      'tasks.js': `const main = require('./main');\nexports.one = require(LIBRARY).defineTask(__filename, () => 1);`,
    });
    expect(output).toMatch(/^started\nTaskLoadError.*entry file.*main\.js.*\n.*\n$/);
  });

  test('runs with a warning if it shows neither a guard nor start-up code', async () => {
    const output = await run(entry(`try {\n  process.chdir('.');\n  main();\n} catch {}`));
    expect(output).toMatch(/^started\n49\n.*ForkJoinWarning: .*main\.js, which shows no guard/);
  });

  test('is stopped before it opens a server, even after it has loaded, and its other jobs finish', async () => {
    const output = await run(
      entry(`const gate = new (require('node:events'))();
        gate.once('open', () => require('node:net').createServer().listen(0, '127.0.0.1', () => console.log('open')));
        setInterval(() => globalThis.mayStart && gate.emit('open'), 1).unref();
        const { isMainThread } = require('node:worker_threads');
        const isFirst = isMainThread;
        if (isFirst) (async () => {
          const reported = new Int32Array(new SharedArrayBuffer(4));
          const onError = (error) => (console.log(error.message), reported[0]++, Atomics.notify(reported, 0));
          const pool = new (require(LIBRARY).ForkJoinPool)({ parallelism: 1, onError });
          console.log(await pool.invoke(square, 7));
          console.log(await pool.invoke(async (shared) => {
            globalThis.mayStart = true;
            await Atomics.waitAsync(shared, 0, 0).value;
            return 'finished';
          }, reported));
          console.log(await pool.invoke(square, 7).catch((error) => error.name));
          console.log(await pool.invoke(() => globalThis.mayStart));
        })();`),
    );
    expect(output).toMatch(
      /^49\n.*main\.js, tried to open a server.*\n.*plugin.*\nfinished\nTaskLoadError\nundefined\n$/,
    );
  });

  const OPEN = `const open = () => new Promise((resolve) => {
      const server = require('node:net').createServer().listen(0, '127.0.0.1', () => server.close(resolve));
    });`;

  test('is not blamed for a server that onStart opens after it has returned', async () => {
    const output = await run(
      entry(`${OPEN}
        let go, opened;
        const onStart = defineTask(__filename, () => void (opened = new Promise((resolve) => (go = resolve)).then(open)));
        const wait = defineTask(__filename, () => (go(), opened.then(() => 'opened')));
        const isFirst = require.main === module;
        if (isFirst)
          new (require(LIBRARY).ForkJoinPool)({ parallelism: 1, onStart }).invoke(wait).then(console.log);`),
    );
    expect(output).toBe('opened\n');
  });

  test.each([
    ['if (!inForkJoinPool()) start();', 'opened'],
    ['if (!(0, library.inForkJoinPool)()) start();', 'opened'],
    ['inForkJoinPool() || start();', 'opened'],
    ['if (require.main === module) start();', 'opened'],
    [`require('node:worker_threads').isMainThread && start();`, 'opened'],
    [`const name = inForkJoinPool() ? 'worker' : 'main';\nif (name === 'main') start();`, 'TaskLoadError'],
  ])('may give each worker a server only behind an explicit guard: %j', async (guard, expected) => {
    const output = await run(
      entry(`${OPEN}
        const library = require(LIBRARY), { inForkJoinPool } = library;
        const opened = require.main === module ? undefined : open();
        const wait = defineTask(__filename, () => opened.then(() => 'opened'));
        const start = () => new library.ForkJoinPool({ parallelism: 1, onError() {} })
          .invoke(wait).then(console.log, (error) => console.log(error.name));
        ${guard}`),
    );
    expect(output).toBe(`${expected}\n`);
  });

  test.each([
    `/* c8 ignore next */ require.main === module && main();`,
    `if (!require('./role').isCaller) return;\nmain();`,
    `require('node:worker_threads').workerData || main();`,
    `require('./role').runIfFirst(module, main);`,
    `if (require('./role').isCaller) {\n  main();\n}\nfunction later() {}\nmodule.exports = { square };`,
  ])('may be guarded by %j', async (guard) => {
    expect(await run(entry(guard))).toBe('started\n49\n');
  });
});
