import { join } from 'node:path';
import { program, TS_RESULT, tsconfig } from './program';
import { type Files, NEWEST_NODE, NODES, Project } from './project';

const COMMONJS = { ...program({ format: 'commonjs', typed: true, ending: '' }), 'tsconfig.json': tsconfig() };
const MODULE = { ...program({ format: 'module', typed: true }), 'tsconfig.json': tsconfig() };
const ODD = { name: 'é 100% ' };

/** The caller never loads the file with the mistake, so only a worker's type check could find it. */
function withTypeError(files: Files, ending: string): Files {
  const load = ending === '' ? `require('./mistyped')` : `await import('./mistyped' + '${ending}')`;
  return {
    ...files,
    'mistyped.ts': `export const text: string = 1;`,
    'add.ts': `import { isMainThread } from 'node:worker_threads';\nif (!isMainThread) ${load};\n${files['add.ts']}`,
  };
}

describe.each(NODES)('on %s', (_, node) => {
  describe('ts-node, which checks types on the caller only,', () => {
    const command = (project: Project, ...args: string[]) =>
      JSON.parse(project.tool('ts-node/dist/bin.js', ...args).stdout);

    test('runs as a command', () => {
      expect(command(new Project(node, withTypeError(COMMONJS, ''), ODD), 'main.ts')).toEqual(TS_RESULT);
    });

    test('passes on the project and the preloads of its command line', () => {
      const project = new Project(node, {
        ...COMMONJS,
        'tsconfig.json': '{ "compilerOptions": { "target": "broken" } }',
        'other.json': tsconfig({ target: 'ES2016' }),
        'preload.js': 'globalThis.preloaded = true;',
        'add.ts': `if (!('preloaded' in globalThis)) throw new Error('No preload.');\n${COMMONJS['add.ts']}`,
      });
      expect(command(project, '-T', '-P', 'other.json', '-r', './preload.js', 'main.ts')).toEqual(TS_RESULT);
    });

    test('runs by -r', () => {
      const project = new Project(node, withTypeError(COMMONJS, ''));
      expect(project.run(['-r', 'ts-node/register', 'main.ts'])).toEqual(TS_RESULT);
    });

    test('runs as an ESM loader', () => {
      const project = new Project(node, withTypeError(MODULE, '.js'));
      expect(project.run(['--loader', 'ts-node/esm', 'main.ts'])).toEqual(TS_RESULT);
    });
  });

  describe.each([
    ['CommonJS', COMMONJS],
    ['an ES module', MODULE],
  ])('tsx, as %s,', (_, files) => {
    test('runs as a command', () => {
      const project = new Project(node, files, ODD);
      expect(project.run([join(project.packages, 'tsx/dist/cli.mjs'), 'main.ts'])).toEqual(TS_RESULT);
    });

    test('runs by --import', () => {
      expect(new Project(node, files).run(['--import', 'tsx', 'main.ts'])).toEqual(TS_RESULT);
    });

    test('runs by NODE_OPTIONS', () => {
      expect(new Project(node, files).run(['main.ts'], { NODE_OPTIONS: '--import=tsx' })).toEqual(TS_RESULT);
    });
  });

  test('tsx gives import.meta.url to CommonJS too', () => {
    const files = program({ format: 'commonjs', typed: true, location: 'import.meta.url' });
    expect(new Project(node, files).run(['--import', 'tsx', 'main.ts'])).toEqual(TS_RESULT);
  });

  test.each([
    ['require', { ...COMMONJS, 'start.js': `require('tsx/cjs'); require('./main.ts');` }],
    ['import', { ...MODULE, 'start.js': `await import('tsx'); await import('./main.ts');` }],
  ])('a loader for %s that the program registers by itself is made up for', (_, files) => {
    expect(new Project(node, files).run(['start.js'])).toEqual(TS_RESULT);
  });

  test('compiled TypeScript type-checks against the package, and keeps its stack traces', () => {
    const options = { outDir: 'out', sourceMap: true, skipLibCheck: false };
    const project = new Project(node, { ...MODULE, 'tsconfig.json': tsconfig(options) });
    project.tool('typescript/bin/tsc');
    expect(project.run(['--enable-source-maps', 'out/main.js'])).toEqual(TS_RESULT);
  });
});

test("Node's own type stripping needs no package", () => {
  const files = program({ format: 'module', typed: true, ending: '.ts' });
  const main = `import { commonPool } from 'forkjoin-rx';
    import { fib } from './tasks.ts';
    console.log(await commonPool().invoke((x: number): number => x * 2, await commonPool().invoke(fib, 10)));`;
  expect(new Project(NEWEST_NODE, { ...files, 'main.ts': main }, { within: 'bare' }).run(['main.ts'])).toBe(
    110,
  );
  expect(new Project(NEWEST_NODE, files).run(['main.ts'])).toEqual(TS_RESULT);
});

test('where Node strips types, workers resolve what a loader of the program has', () => {
  const files = {
    ...MODULE,
    'tsconfig.json': tsconfig({ paths: { '@/*': ['./lib/*'] } }),
    'add.ts': `export { add } from '@/add';`,
    'lib/add.ts': MODULE['add.ts'],
    'start.js': `(await import('tsx/esm/api')).register(); await import('./main.ts');`,
  };
  expect(new Project(NEWEST_NODE, files).run(['start.js'])).toEqual(TS_RESULT);
});

test('a worker that finds no compiler names the remedies', () => {
  const project = new Project(
    process.execPath,
    {
      'tasks.ts': `exports.one = require('forkjoin-rx').defineTask(__filename, () => 1);`,
      'main.js': `require.extensions['.ts'] = require.extensions['.js'];
        require('forkjoin-rx').commonPool().invoke(require('./tasks.ts').one).then(console.log);`,
    },
    { within: 'bare' },
  );
  expect(project.fail(['main.js'])).toMatch(/TaskLoadError.*Install typescript.*execArgv/);
});
