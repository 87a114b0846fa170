import { cpSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { type Dialect, program, RESULT, TS_RESULT } from './program';
import { NODES, Project, ROOT } from './project';

const ENTRIES = ['main.ts', 'tasks.ts'];
const TASKS_APART = '--external:./tasks.js';
const GUARDED = `import { inForkJoinPool } from 'forkjoin-rx';
import { pipeline } from './pipeline.js';
if (!inForkJoinPool()) pipeline().then((result) => console.log(JSON.stringify(result)));`;

describe.each(NODES)('on %s', (_, node) => {
  describe.each(['external', 'inlined'])('with the library %s', (library) => {
    /** Gives the project and its bundled entry. An inlined library is moved to where no package resolves. */
    function bundle(dialect: Dialect, args: string[], files = {}) {
      const project = new Project(node, { ...program({ ...dialect, typed: true }), ...files });
      project.succeed(join(project.packages, '.bin/esbuild'), [
        ...['--bundle', '--platform=node', '--sourcemap', '--outdir=out', ...args],
        `--format=${dialect.format === 'module' ? 'esm' : 'cjs'}`,
        ...(library === 'external' ? ['--packages=external'] : []),
      ]);
      if (library === 'external') return { project, main: 'out/main.js' };
      const alone = mkdtempSync(join(ROOT, 'deployed-'));
      cpSync(project.path('out'), alone, { recursive: true });
      cpSync(project.path('package.json'), join(alone, 'package.json'));
      return { project, main: join(alone, 'main.js') };
    }

    describe.each(['module', 'commonjs'] as const)('as %s', (format) => {
      test('the task file is a second entry point', () => {
        const { project, main } = bundle({ format }, [...ENTRIES, TASKS_APART]);
        expect(project.run(['--enable-source-maps', main])).toEqual(TS_RESULT);
      });

      test('everything is one guarded, minified file', () => {
        const { project, main } = bundle({ format }, ['main.ts', '--minify'], { 'main.ts': GUARDED });
        expect(project.run([main])).toEqual(RESULT);
      });

      test('tasks that were copied into an unguarded entry fail with both remedies', () => {
        const { project, main } = bundle({ format }, ENTRIES);
        expect(project.fail([main])).toMatch(/TaskLoadError.*inForkJoinPool.*\n.*forkjoin-rx\/plugin/);
      });
    });

    test("errors keep the library's classes", () => {
      const main = `import { commonPool, SerializationError } from 'forkjoin-rx';
        commonPool().invoke(() => Symbol()).catch((error) => console.log(error instanceof SerializationError));`;
      const built = bundle({ format: 'commonjs' }, ['main.ts'], { 'main.ts': main });
      expect(built.project.run([built.main])).toBe(true);
    });

    test('splitting puts the tasks in a chunk', () => {
      const { project, main } = bundle({ format: 'module' }, [...ENTRIES, '--splitting']);
      expect(project.run(['--enable-source-maps', main])).toEqual(TS_RESULT);
    });

    test('import.meta.url in a CommonJS bundle fails at once, with the remedy', () => {
      const { project, main } = bundle({ format: 'commonjs', location: 'import.meta.url' }, [
        ...ENTRIES,
        TASKS_APART,
      ]);
      expect(project.fail([main])).toMatch(/TypeError.*use __filename there/);
    });
  });
});
