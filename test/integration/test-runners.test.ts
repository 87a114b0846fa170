import { type Dialect, program, TS_RESULT, tsconfig } from './program';
import { NODES, Project } from './project';

const SPEC = `import { pipeline } from './pipeline';
test('the pipeline', async () => {
  expect(await pipeline()).toEqual(${JSON.stringify(TS_RESULT)});
}, 120_000);`;

/** A task in a test file, and an inline function that uses an import: each error must name its remedy. */
const mistakes = (location: string) => `import { commonPool, defineTask } from 'forkjoin-rx';
import { add } from './add';
const local = defineTask(${location}, () => 1);
test('the mistakes', async () => {
  await expect(commonPool().invoke(local)).rejects.toThrow('module of its own');
  await expect(commonPool().invoke(() => add(1, 2))).rejects.toThrow(/add" is not defined.*defineTask/);
}, 120_000);`;

const RESET = `import './pipeline';
test.each([1, 2])('after reset %i', async () => {
  vi.resetModules();
  expect(await (await import('./pipeline')).pipeline()).toEqual(${JSON.stringify(TS_RESULT)});
}, 120_000);`;

function jestProject(node: string, dialect: Dialect, options: object, config: object, files = {}) {
  return new Project(node, {
    ...program(dialect),
    'tsconfig.json': tsconfig({ types: ['node', 'jest'], ...options }),
    'jest.config.json': { preset: 'ts-jest', ...config },
    'pipeline.test.ts': SPEC,
    ...files,
  });
}

describe.each(NODES)('on %s', (_, node) => {
  describe('jest with ts-jest', () => {
    const dialect: Dialect = { format: 'commonjs', typed: true, ending: '' };

    test('runs, explains mistakes, and leaves no handle open', () => {
      const project = jestProject(
        node,
        dialect,
        { module: 'CommonJS' },
        {},
        { 'mistakes.test.ts': mistakes('__filename') },
      );
      const { stdout, stderr } = project.tool('jest/bin/jest.js', '--detectOpenHandles');
      expect(stderr).toMatch('2 passed, 2 total');
      expect(stdout + stderr).not.toMatch(/open handle|did not exit/);
    });

    test('runs with --coverage', () => {
      const { stdout } = jestProject(node, dialect, { isolatedModules: true }, {}).tool(
        'jest/bin/jest.js',
        '--coverage',
      );
      expect(stdout).toMatch(/pipeline\.ts +\| +\d/);
    });

    test("follows tsconfig's paths and .js specifiers, and survives a reset of its modules", () => {
      const project = jestProject(
        node,
        { ...dialect, ending: '.js' },
        { isolatedModules: true, paths: { '@/*': ['./lib/*'] } },
        { resetModules: true, moduleNameMapper: { '^@/(.*)$': '<rootDir>/lib/$1', '^(\\./.*)\\.js$': '$1' } },
        {
          'add.ts': `export { add } from '@/add';`,
          'lib/add.ts': 'export const add = (a: number, b: number) => a + b;',
          'pipeline.test.ts': `test.each([1, 2])('run %i', async () => {
            expect(await require('./pipeline').pipeline()).toEqual(${JSON.stringify(TS_RESULT)});
          }, 120_000);`,
        },
      );
      expect(project.tool('jest/bin/jest.js').stderr).toMatch('2 passed, 2 total');
    });

    test.each([
      [['ts', 'js', 'json'], 'TypeScript'],
      [['js', 'json', 'ts'], 'JSON'],
    ])('gives workers the files that jest takes, with the extensions %j', (moduleFileExtensions, from) => {
      const files = {
        'config.ts': `export const from: string = 'TypeScript';`,
        'config.json': { from: 'JSON' },
        'mapped/name.ts': `export const name = 'mapped';`,
        'name.ts': `export const name = 'unmapped';`,
        'tasks.ts': `import { defineTask } from 'forkjoin-rx';
          import { from } from './config';
          import { name } from './name';
          export const read = defineTask(__filename, () => [from, name]);`,
        'pipeline.test.ts': `import { commonPool } from 'forkjoin-rx';
          import { read } from './tasks';
          test('both', async () => {
            expect([read(), await commonPool().invoke(read)]).toEqual(Array(2).fill(['${from}', 'mapped']));
          }, 120_000);`,
      };
      const config = { moduleFileExtensions, moduleNameMapper: { '^\\./name$': '<rootDir>/mapped/name' } };
      const project = jestProject(node, dialect, { isolatedModules: true }, config, files);
      expect(project.tool('jest/bin/jest.js').stderr).toMatch('1 passed, 1 total');
    });

    test('runs ES modules', () => {
      const config = { preset: 'ts-jest/presets/default-esm' };
      const options = { module: 'ESNext', isolatedModules: true };
      const project = jestProject(node, { format: 'module', typed: true, ending: '' }, options, config);
      const { stderr } = project.succeed(node, [
        '--experimental-vm-modules',
        `${project.packages}/jest/bin/jest.js`,
      ]);
      expect(stderr).toMatch('1 passed, 1 total');
    });
  });

  describe.each(['vitest-4', 'vitest-3'])('%s, with no typescript installed,', (within) => {
    test.each([
      ['forks', { format: 'module', typed: true }],
      ['threads', { format: 'commonjs', typed: true, ending: '' }],
    ] as const)('runs in %s, explains mistakes, and survives a reset', (pool, dialect) => {
      const files = {
        ...program(dialect),
        'pipeline.test.ts': SPEC,
        'mistakes.test.ts': mistakes('import.meta.url'),
        'reset.test.ts': RESET,
      };
      const project = new Project(node, files, { within, name: 'é project ' });
      const { stdout } = project.tool('vitest/vitest.mjs', 'run', '--globals', `--pool=${pool}`);
      expect(stdout).toMatch(/Tests +4 passed/);
    });
  });
});
