import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { application, REPORT, unguardedMain } from './application';
import { program as sharedProgram, RESULT } from './program';
import { type Files, Project, ROOT } from './project';

const CHECKOUT = join(__dirname, '../..');
const PACKAGES = join(ROOT, 'runtimes/node_modules');

const BUN = { command: join(PACKAGES, 'bun/bin/bun.exe'), flags: [], exposesGc: '--expose-gc' };
const DENO = {
  command: join(PACKAGES, 'deno/deno'),
  flags: ['run', '-A'],
  exposesGc: '--v8-flags=--expose-gc',
};

/** The unit suites of stealing, values and crashes. Each runs in a process of its own, as Deno leaves stuck threads. */
const SUITES = [
  'task/fork/joins',
  'task/fork/values',
  'task/completer/completers',
  'task/cancellation',
  'pool/lanes/values',
  'pool/workers/crashes',
  'pool/jobs/cancellation',
];

const projectFor = (command: string, files: Files) => new Project(command, files, { within: 'runtimes' });

describe.each([
  // What the docs say that it lacks: limits and Node's flags for a worker.
  ['Bun', BUN, 'exhaustHeap|execArgv'],
  // And a way to interrupt a thread.
  ['Deno', DENO, 'in a native call'],
])('on %s', (_, { command, flags, exposesGc }, lacking) => {
  const run = (files: Files, main = Object.keys(files)[0]) =>
    projectFor(command, files).run([...flags, main]);

  test('an application in TypeScript runs, and is started once', () => {
    const files = Object.entries({ ...application(), 'src/main.ts': unguardedMain() }).map(([name, text]) => [
      name,
      name.endsWith('.ts') ? String(text).replace(/from '([.@][^']+)'/g, `from '$1.ts'`) : text,
    ]);
    const project = projectFor(command, {
      ...Object.fromEntries(files),
      'package.json': { type: 'module' },
      'deno.json': { imports: { '@/': './src/' }, nodeModulesDir: 'manual' },
    });
    expect(project.run([...flags, 'src/main.ts'])).toEqual(REPORT);
    expect(readFileSync(project.path('starts.txt'), 'utf8')).toBe('started\n');
  });

  test.each(['module', 'commonjs'] as const)('operators, pipelines and files work as %s', (format) => {
    expect(run(sharedProgram({ format }), 'main.js')).toMatchObject(RESULT);
  });

  test('one file needs a guard, which may be import.meta.main', () => {
    const program = (guard: string) => ({
      'main.mjs': `import { commonPool, defineTask } from 'forkjoin-rx';
        const square = defineTask(import.meta.url, (x) => x * x);
        ${guard} commonPool().invoke(square, 7).catch(String).then((result) => console.log(JSON.stringify(result)));`,
    });
    expect(run(program('import.meta.main &&'))).toBe(49);
    expect(run(program(''))).toMatch(/TaskLoadError.*entry file/);
  });

  test.each([
    ['Node', `createServer().listen(0, '127.0.0.1')`],
    [
      'its own',
      `(globalThis.Bun ?? Deno).serve({ port: 0, hostname: '127.0.0.1', onListen() {}, fetch() {}, handler() {} })`,
    ],
  ])('an entry file is stopped before a worker opens a server with the API of %s', (_, serve) => {
    const main = `import { createServer } from 'node:http';
      import { isMainThread } from 'node:worker_threads';
      import { commonPool, defineTask } from 'forkjoin-rx';
      const square = defineTask(import.meta.url, (x) => x * x);
      ${serve};
      console.log(JSON.stringify(isMainThread && (await commonPool().invoke(square, 7).catch(String))));
      process.exit();`;
    expect(run({ 'main.mjs': main })).toMatch(/TaskLoadError.*entry file/);
  });

  test('workers get the arguments and a shared environment, and a task prints before it settles', () => {
    const project = projectFor(command, {
      'main.mjs': `import { SHARE_ENV } from 'node:worker_threads';
        import { ForkJoinPool } from 'forkjoin-rx';
        const pool = new ForkJoinPool({ parallelism: 1, recordTiming: true, workerOptions: { env: SHARE_ENV } });
        await pool.invoke(() => console.log((process.env.SEEN = process.argv.slice(2).join())));
        console.log(process.env.SEEN, pool.timings().runTime.count);
        process.exit();`,
    });
    expect(project.succeed(command, [...flags, 'main.mjs', 'a', 'b']).stdout).toBe('a,b\na,b 1\n');
  });

  test('a task that outlasts its timeout, and ends later, takes no job with it', () => {
    const main = `import { ForkJoinPool } from 'forkjoin-rx';
      const pool = new ForkJoinPool({ parallelism: 1, killAfter: 0 });
      const gate = new Int32Array(new SharedArrayBuffer(4));
      const spin = (shared) => { while (Atomics.load(shared, 0) === 0); };
      const { name } = await pool.submit(spin, [gate], { timeout: 1 }).catch((error) => error);
      await pool.invoke(() => 0);
      Atomics.store(gate, 0, 1);
      const results = await Promise.all(Array.from({ length: 1000 }, (_, n) => pool.invoke((x) => x + 1, n)));
      await pool.close();
      console.log(JSON.stringify([name, results.every((x, n) => x === n + 1)]));`;
    expect(run({ 'main.mjs': main })).toEqual(['TimeoutError', true]);
  });

  test("the runtime's own objects cross or are refused, and end no worker", () => {
    const main = `import { createHistogram } from 'node:perf_hooks';
      import { commonPool } from 'forkjoin-rx';
      const cross = (value) => commonPool().invoke((x) => x, value).then(
        (copy) => copy.constructor === value.constructor,
        (error) => error.name === 'SerializationError' && error.name,
      );
      const values = [new Blob(['text']), AbortSignal.abort().reason, createHistogram()];
      console.log(JSON.stringify(await Promise.all(values.map(cross))));`;
    expect(run({ 'main.mjs': main })).toEqual([true, true, command === BUN.command || 'SerializationError']);
  });

  test.each(SUITES)('the suite %s passes', (suite) => {
    const project = projectFor(command, {});
    const { stderr } = project.succeed(command, [
      ...[...flags, join(CHECKOUT, 'node_modules/jest/bin/jest.js'), '--runInBand'],
      ...['--config', join(CHECKOUT, 'jest.config.js'), `test/${suite}.test.ts`],
      ...['--testNamePattern', `^(?!.*(${lacking}))`],
    ]);
    expect(stderr).toMatch(/Tests: .*\b\d\d+ passed/);
  });

  test('a short chaos run has steals and kills, and loses nothing', () => {
    const rounds = join(CHECKOUT, 'test/chaos/rounds.js');
    const { stdout } = projectFor(command, {}).succeed(command, [...flags, exposesGc, rounds, '1', '1']);
    const { steals, kills } = JSON.parse(stdout.split('Passed: ')[1]);
    expect(Math.min(steals, kills)).toBeGreaterThan(0);
  });
});

// Linux says whether a thread is running, is asleep (S) or is gone.
test.each([
  ['the pool has killed it', `await pool.submit(wait, [gate], { timeout: 50 }).catch(() => {});`, 'gone'],
  [
    'other code has terminated it',
    `const job = pool.invoke(wait, gate).catch(() => {});
    await Atomics.waitAsync(gate, 1, 0).value;
    worker.terminate();
    await job;`,
    'S',
  ],
])('on Deno, a thread stops running once its task returns, if %s', (_, kill, expected) => {
  const main = `import { readFileSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { ForkJoinPool } from 'forkjoin-rx';
    let worker;
    process.on('worker', (started) => (worker ??= started));
    const pool = new ForkJoinPool({ parallelism: 1, killAfter: 0 });
    const thread = await pool.invoke(() => Deno.readLinkSync('/proc/thread-self'));
    const gate = new Int32Array(new SharedArrayBuffer(8));
    const wait = (shared) => { Atomics.store(shared, 1, 1); Atomics.notify(shared, 1); while (Atomics.load(shared, 0) === 0); };
    ${kill}
    await pool.invoke(() => 0);
    Atomics.store(gate, 0, 1);
    const state = () => { try { return readFileSync(\`/proc/\${thread}/stat\`, 'utf8').split(' ')[2]; } catch { return 'gone'; } };
    for (let tries = 0; tries < 500 && state() !== '${expected}'; tries++) await setTimeout(20);
    console.log(JSON.stringify(state()));`;
  const project = projectFor(DENO.command, { 'main.mjs': main });
  expect(project.run([...DENO.flags, 'main.mjs'])).toBe(expected);
});

test('Bun refuses at once the limits that it would ignore', () => {
  const main = `new (require('forkjoin-rx').ForkJoinPool)({ workerOptions: { resourceLimits: { stackSizeMb: 4 } } });`;
  expect(projectFor(BUN.command, { 'main.js': main }).fail(['main.js'])).toMatch(
    /Bun can't limit.*resourceLimits/,
  );
});
