import { cpSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { application, REPORT, unguardedMain } from './application';
import { type Files, NODES, Project, ROOT } from './project';

const guardedBy = (imports: string, condition: string) => `${imports}
  import { report } from './report';
  if (${condition}) report().then((result) => console.log(JSON.stringify(result)));`;

interface Build {
  main: string;
  isInlined: boolean;
  hasPlugin?: boolean;
  isModule?: boolean;
  location?: string;
  config?: object;
  files?: Files;
}

/** Builds with no warning, and removes the source. An inlined library is moved to where no package resolves. */
function build({ main, isInlined, hasPlugin = false, isModule = false, location, config, files }: Build) {
  const script = `const { forkJoinPlugin } = require('forkjoin-rx/plugin');
    require('webpack')({
      mode: 'production',
      target: 'node',
      entry: './src/main.ts',
      output: { filename: 'main.${isModule ? 'mjs' : 'js'}', module: ${isModule} },
      experiments: { outputModule: ${isModule} },
      externalsType: '${isModule ? 'module' : 'commonjs'}',
      externals: ${isInlined ? '[]' : '[/^(forkjoin-rx|rxjs)/]'},
      resolve: { extensions: ['.ts', '.js'], alias: { '@': __dirname + '/src' } },
      module: { rules: [{ test: /\\.ts$/, loader: 'ts-loader', options: { transpileOnly: true } }] },
      plugins: [${hasPlugin ? 'forkJoinPlugin.webpack()' : ''}],
      ...${JSON.stringify(config ?? {})},
    }, (error, stats) => console.log(error ?? stats.toString('errors-warnings')));`;
  const sources = { ...application(location), 'src/main.ts': main, 'build.js': script, ...files };
  const project = new Project(process.execPath, sources, { within: 'bundlers' });
  expect(project.succeed(project.node, ['build.js']).stdout).toBe('webpack compiled successfully\n');
  const output = isInlined ? mkdtempSync(join(ROOT, 'deployed-')) : project.path('deployed');
  cpSync(project.path('dist'), output, { recursive: true });
  for (const folder of ['dist', ...(files === undefined ? ['src'] : [])]) project.remove(folder);
  return { project, main: join(output, isModule ? 'main.mjs' : 'main.js') };
}

const startsOf = (project: Project) =>
  readFileSync(project.path('starts.txt'), 'utf8').match(/started/g).length;

function expectReports({ project, main }: ReturnType<typeof build>) {
  for (const [, node] of NODES) {
    const { stdout, stderr } = project.succeed(node, [main]);
    expect([JSON.parse(stdout), stderr]).toEqual([REPORT, '']);
  }
}

describe.each([
  ['external', false],
  ['inlined', true],
])('webpack, with the library %s,', (_, isInlined) => {
  test.each([
    ['the entry', false],
    ['a lazy chunk', true],
  ])('and the plugin, runs tasks from %s and starts the program once', (_, isLazy) => {
    const built = build({ main: unguardedMain({ isLazy }), isInlined, hasPlugin: true });
    expectReports(built);
    expect(startsOf(built.project)).toBe(NODES.length);
  });

  test('needs no plugin for one guarded file', () => {
    const main = guardedBy(`import { inForkJoinPool } from 'forkjoin-rx';`, '!inForkJoinPool()');
    expectReports(build({ main, isInlined }));
  });

  test('names the plugin for an unguarded file, which no worker runs', () => {
    const { project, main } = build({ main: unguardedMain(), isInlined });
    expect(project.fail([main])).toMatch(/entry file.*\n.*forkjoin-rx\/plugin/);
    expect(startsOf(project)).toBe(1);
  });
});

test('a bundle may be guarded by isMainThread, and give __filename', () => {
  const main = guardedBy(`import { isMainThread } from 'node:worker_threads';`, 'isMainThread');
  expectReports(build({ main, isInlined: false, location: '__filename' }));
});

test.each([
  ['an ES module', { isModule: true }],
  ['a build for development', { config: { mode: 'development' } }],
  ['__filename', { location: '__filename' }],
])('the plugin serves %s', (_, options) => {
  expectReports(build({ main: unguardedMain(), isInlined: false, hasPlugin: true, ...options }));
});

test('a lazy chunk names the plugin, and no worker loads the source though it is there', () => {
  const { project, main } = build({ main: unguardedMain({ isLazy: true }), isInlined: false, files: {} });
  expect(project.fail([main])).toMatch(/but \[\] for the worker.*\n.*forkjoin-rx\/plugin/);
  expect(startsOf(project)).toBe(1);
});

test('with the plugin, the new code runs after a hot update', () => {
  const files = {
    'factor.js': 'module.exports = 10;',
    'tasks.js': `const { defineTask } = require('forkjoin-rx');
      const factor = require('./factor');
      exports.scale = defineTask(__filename, (x) => x * factor);`,
    'main.js': `const scale = () => require('forkjoin-rx').commonPool().invoke(require('./tasks').scale, 2);
      scale().then((before) => {
        module.hot.accept('./tasks', async () => {
          console.log(JSON.stringify([before, await scale()]));
          process.exit();
        });
        require('node:fs').writeFileSync('factor.js', 'module.exports = 100;');
      });`,
    'watch.js': `const webpack = require('webpack');
      let program;
      webpack({
        mode: 'none',
        target: 'node',
        entry: ['webpack/hot/poll?100', './main.js'],
        externals: { 'forkjoin-rx': 'commonjs forkjoin-rx' },
        plugins: [new webpack.HotModuleReplacementPlugin(), require('forkjoin-rx/plugin').forkJoinPlugin.webpack()],
      }).watch({}, () => {
        program ??= require('node:child_process').fork('dist/main.js').on('exit', process.exit);
      });`,
  };
  expect(new Project(process.execPath, files, { within: 'bundlers' }).run(['watch.js'])).toEqual([20, 200]);
});

test('without unplugin, the plugin says what to install', () => {
  const project = new Project(process.execPath, {}, { within: 'bare' });
  expect(project.fail(['-e', `require('forkjoin-rx/plugin').forkJoinPlugin.webpack()`])).toMatch(
    'npm install --save-dev unplugin',
  );
});
