import { join } from 'node:path';
import { program, TS_RESULT, tsconfig } from './program';
import { type Files, NEWEST_NODE, NODES, Project, ROOT } from './project';

const LIBRARY = process.env.INTEGRATION_LIBRARY as string;
const OUTSIDE = { within: '' };

test('npm installs the tarball with no warning, and nothing beside it', () => {
  const project = new Project(process.execPath, {}, OUTSIDE);
  const { stdout, stderr } = project.succeed('npm', ['install', '--no-audit', '--no-fund', LIBRARY]);
  expect([stdout, stderr]).toEqual([expect.stringMatching('added 1 package'), '']);
});

describe('under pnpm with no hoisting', () => {
  function install(packages: string[], files: Files) {
    const sources = {
      ...program({ format: 'commonjs', typed: true, ending: '' }),
      'tsconfig.json': tsconfig({ isolatedModules: true }),
      'pnpm-workspace.yaml': 'hoist: false\nupdateNotifier: false\n',
      'pipeline.test.ts': `import { pipeline } from './pipeline';
        test('the pipeline', async () => {
          expect(await pipeline()).toEqual(${JSON.stringify(TS_RESULT)});
        }, 120_000);`,
      ...files,
    };
    const project = new Project(process.execPath, sources, OUTSIDE);
    const pnpm = join(ROOT, 'newest/node_modules/pnpm/bin/pnpm.cjs');
    project.succeed(project.node, [pnpm, 'add', '--prefer-offline', LIBRARY, 'rxjs@7', ...packages]);
    return project;
  }

  const JEST = ['node_modules/jest/bin/jest.js', '--no-cache'];

  test('workers find the compiler that only vitest has', () => {
    const project = install(['vitest@4'], {});
    for (const [, node] of NODES) {
      const { stdout } = project.succeed(node, ['node_modules/vitest/vitest.mjs', 'run', '--globals']);
      expect(stdout).toMatch(/Tests +1 passed/);
    }
  });

  test('workers use the swc of @swc/jest, beside TypeScript 7', () => {
    const config = { transform: { '\\.ts$': '@swc/jest' } };
    const project = install(['jest@30', '@swc/jest@0.2', 'typescript@7'], { 'jest.config.json': config });
    for (const [, node] of NODES) expect(project.succeed(node, JEST).stderr).toMatch('1 passed, 1 total');
  });

  test('where Babel is the only compiler, workers have Node strip the types', () => {
    const project = install(
      ['jest@30', '@babel/preset-typescript@7', '@babel/plugin-transform-modules-commonjs@7'],
      {
        'jest.config.json': {},
        '.babelrc': {
          presets: ['@babel/preset-typescript'],
          plugins: ['@babel/plugin-transform-modules-commonjs'],
        },
      },
    );
    expect(project.succeed(NEWEST_NODE, JEST).stderr).toMatch('1 passed, 1 total');
  });
});
