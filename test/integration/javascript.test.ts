import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JS_RESULT, program } from './program';
import { NODES, Project } from './project';

const FORMATS = ['module', 'commonjs'] as const;
const INLINE = `commonPool().invoke((x) => x + 1, 1).then(console.log);`;

function singleFile(format: string, guard: string) {
  const [imports, location] =
    format === 'module'
      ? [`import * as library from 'forkjoin-rx';`, 'import.meta.url']
      : [`const library = require('forkjoin-rx');`, '__filename'];
  const source = `${imports}
    const square = library.defineTask(${location}, (x) => x * x);
    const pool = new library.ForkJoinPool({ parallelism: 2 });
    process.on('worker', () => console.error('A thread started.'));
    ${guard} pool.invoke(square, 7).then(console.log);`;
  return { 'package.json': { type: format }, 'main.js': source };
}

describe.each(NODES)('on %s', (_, node) => {
  describe.each(FORMATS)('as %s', (format) => {
    test('the program runs, with no warning', () => {
      const { stdout, stderr } = new Project(node, program({ format })).succeed(node, ['main.js']);
      expect([JSON.parse(stdout), stderr]).toEqual([JS_RESULT, '']);
    });

    test('the program and the library sit in a folder with an odd name', () => {
      const project = new Project(node, program({ format }), { name: 'é 100% %20 #ü ' });
      cpSync(join(project.packages, 'forkjoin-rx'), project.path('node_modules/forkjoin-rx'), {
        recursive: true,
      });
      expect(project.run(['main.js'])).toEqual(JS_RESULT);
    });

    test.each(['--no-warnings', '--preserve-symlinks', '--preserve-symlinks-main'])(
      'a link leads to one guarded file, with %s',
      (flag) => {
        const project = new Project(node, singleFile(format, 'if (!library.inForkJoinPool())'));
        symlinkSync(project.folder, project.path('link'));
        expect(project.run([flag, 'link/main.js'])).toBe(49);
      },
    );

    test('one unguarded file fails, names the guard, and starts no more threads', () => {
      const stderr = new Project(node, singleFile(format, '')).fail(['main.js']);
      expect(stderr).toMatch(/TaskLoadError.*if \(!inForkJoinPool\(\)\)/);
      expect(stderr.match(/^A thread started/gm)).toHaveLength(2);
    });

    test('node -e runs an inline task, and says why it cannot define one', () => {
      const project = new Project(node, {});
      const [imports, location] =
        format === 'module'
          ? [`import { commonPool, defineTask } from 'forkjoin-rx';`, 'import.meta.url']
          : [`const { commonPool, defineTask } = require('forkjoin-rx');`, '__filename'];
      const flags = [`--input-type=${format}`, '--import', 'data:text/javascript,', '-e'];
      expect(project.run([...flags, imports + INLINE])).toBe(2);
      expect(project.run(['-e', `const { commonPool } = require('forkjoin-rx'); ${INLINE}`])).toBe(2);
      expect(project.fail([...flags, `${imports} defineTask(${location}, () => 1);`])).toMatch(
        'Move it to a file',
      );
    });
  });

  test('import and require share one set of classes and one common pool', () => {
    const project = new Project(node, {
      'tasks.cjs': `exports.half = require('forkjoin-rx').defineTask(__filename, (x) => x / 2);`,
      'tasks.mjs': `import { defineTask, TimeoutError } from 'forkjoin-rx';
        import { half } from './tasks.cjs';
        await null;
        export const quarter = defineTask(import.meta.filename, (x) => half.fork(half(x)).join());
        export const late = defineTask(import.meta.url, () => { throw new TimeoutError(); });`,
      'main.mjs': `import { createRequire } from 'node:module';
        import * as imported from 'forkjoin-rx';
        import { forkJoinMap } from 'forkjoin-rx/ix';
        import { late, quarter } from './tasks.mjs';
        const require = createRequire(import.meta.url);
        const required = require('forkjoin-rx');
        const { of, toArray } = require('ix/asynciterable');
        console.log(JSON.stringify({
          differing: Object.keys(required).filter((name) => imported[name] !== required[name]),
          values: await toArray(of(4, 8).pipe(forkJoinMap(quarter))),
          poolSize: required.commonPool().stats().poolSize > 0,
          isOurs: await imported.commonPool().invoke(late).catch((error) => error instanceof required.TimeoutError),
        }));`,
    });
    expect(project.run(['main.mjs'])).toEqual({
      differing: [],
      values: [1, 2],
      poolSize: true,
      isOurs: true,
    });
  });

  test('a module that is imported again under a query has tasks of its own', () => {
    const project = new Project(node, {
      'tasks.mjs': `import { defineTask } from 'forkjoin-rx';
        export const query = defineTask(import.meta.url, () => new URL(import.meta.url).search);`,
      'main.mjs': `import { commonPool } from 'forkjoin-rx';
        const modules = [await import('./tasks.mjs'), await import('./tasks.mjs?v=2')];
        console.log(JSON.stringify(await Promise.all(modules.map(({ query }) => commonPool().invoke(query)))));`,
    });
    expect(project.run(['main.mjs'])).toEqual(['', '?v=2']);
  });

  test('two installed copies act as one, unless their versions differ', () => {
    const project = new Project(node, {
      'inner/tasks.js': `exports.one = require('forkjoin-rx').defineTask(__filename, () => 1);`,
      'main.js': `require('forkjoin-rx').commonPool().invoke(require('./inner/tasks').one).then(console.log);`,
    });
    const copy = project.path('inner/node_modules/forkjoin-rx');
    cpSync(join(project.packages, 'forkjoin-rx'), copy, { recursive: true });
    expect(project.run(['main.js'])).toBe(1);
    for (const core of ['index', 'caller', 'worker'].map((name) => join(copy, `dist/core/${name}.js`)))
      writeFileSync(core, readFileSync(core, 'utf8').replaceAll('"forkjoin-rx@', '"forkjoin-rx@9'));
    expect(project.fail(['main.js'])).toMatch(/TaskLoadError.*another copy/);
  });

  test('a server that start-up code opens in a worker is reported, and one that a hook opens is not', () => {
    const project = new Project(node, {
      'start.js': `require('./server');`,
      'server.js': `const { defineTask, ForkJoinPool } = require('forkjoin-rx');
        const listen = () => void require('node:net').createServer().listen(0, '127.0.0.1').unref();
        listen();
        const task = defineTask(__filename, listen);
        if (process.argv[1].endsWith('start.js')) new ForkJoinPool({ parallelism: 1, onStart: task }).invoke(task);`,
    });
    const { stderr } = project.succeed(node, ['start.js']);
    expect(stderr.match(/ForkJoinWarning: A worker opens a server.*inForkJoinPool/g)).toHaveLength(1);
  });

  test("Node's test runner runs the program", () => {
    const spec = `require('node:test')('the pipeline', async () => {
      require('node:assert').deepEqual(await require('./pipeline').pipeline(), ${JSON.stringify(JS_RESULT)});
    });`;
    const project = new Project(node, { ...program({ format: 'commonjs' }), 'pipeline.test.js': spec });
    expect(project.succeed(node, ['--test']).stdout).toMatch('pass 1');
  });

  describe('flags that a worker refuses', () => {
    const flags = [
      '--max-old-space-size=512',
      '--title=forkjoin',
      '--stack-trace-limit=20',
      '--zero-fill-buffers',
    ];
    const preloaded = (options: string) => ({
      'preload.js': 'globalThis.preloaded = true;',
      'main.js': `const pool = new (require('forkjoin-rx').ForkJoinPool)({ workerOptions: ${options} });
        pool.invoke(() => globalThis.preloaded).then(console.log);`,
    });

    test.each(['{}', '{ env: { ...process.env, EXTRA: "1" } }'])(
      'do no harm to the others, with the options %s',
      (options) => {
        const project = new Project(node, preloaded(options));
        expect(project.run([...flags, '--expose-gc', '-r', './preload.js', 'main.js'])).toBe(true);
        expect(project.run(['main.js'], { NODE_OPTIONS: `${flags.join(' ')} -r ./preload.js` })).toBe(true);
      },
    );

    test('are named when the user asks for them', () => {
      const project = new Project(node, preloaded('{ execArgv: ["--title=forkjoin"] }'));
      expect(project.fail(['main.js'])).toMatch(/Workers can't start.*--title/);
    });
  });

  test('the root entry needs no other package', () => {
    const project = new Project(
      node,
      { 'main.mjs': `import { commonPool } from 'forkjoin-rx'; ${INLINE}` },
      { within: 'bare' },
    );
    expect(['rxjs', 'ix', 'bullmq'].filter((peer) => existsSync(join(project.packages, peer)))).toEqual([]);
    expect(project.run(['main.mjs'])).toBe(2);
  });
});
