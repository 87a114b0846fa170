import { readFileSync } from 'node:fs';
import { application, fetchJson, REPORT } from './application';
import { type Files, NEWEST_NODE, NODES, Project } from './project';

const OPTIONS = {
  module: 'NodeNext',
  moduleResolution: 'NodeNext',
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  isolatedModules: true,
  outDir: 'dist',
};

const NEST = {
  ...application('__filename', OPTIONS),
  'nest-cli.json': { sourceRoot: 'src' },
  // Workers load this, decorators and all.
  'src/lib/factor.ts': `import { Injectable } from '@nestjs/common';
    @Injectable() class Base { readonly value: number = 5; }
    @Injectable() class Doubled {
      constructor(private readonly base: Base) {}
      get value() { return this.base.value * 2; }
    }
    const [Needed] = Reflect.getMetadata('design:paramtypes', Doubled);
    export const FACTOR = new Doubled(new Needed()).value;`,
  'src/app.module.ts': `import { Controller, Get, Injectable, Module } from '@nestjs/common';
    import { report } from '@/report';
    @Injectable() export class ReportService {
      report() { return report().catch((error) => ({ error: String(error) })); }
    }
    @Controller() export class ReportController {
      constructor(private readonly service: ReportService) {}
      @Get() get() { return this.service.report(); }
    }
    @Module({ controllers: [ReportController], providers: [ReportService] }) export class AppModule {}`,
  'src/main.ts': `import { appendFileSync } from 'node:fs';
    import { NestFactory } from '@nestjs/core';
    import { AppModule } from './app.module';
    async function bootstrap() {
      appendFileSync('starts.txt', 'started\\n');
      const app = await NestFactory.create(AppModule, { logger: false });
      await app.listen(0, '127.0.0.1');
      console.log(await app.getUrl());
    }
    bootstrap();`,
};

const withPlugin = (bundler: string) => ({
  [`${bundler}.config.js`]: `const { forkJoinPlugin } = require('forkjoin-rx/plugin');
    module.exports = (options) => ({ ...options, plugins: [...options.plugins, forkJoinPlugin.${bundler}()] });`,
});

/** Nest's command needs a newer Node than its applications do. Its bundlers look for packages in the project. */
function nestProject(files: Files) {
  const project = new Project(NEWEST_NODE, { ...NEST, ...files }, { within: 'nest' });
  project.succeed('ln', ['-s', project.packages, 'node_modules']);
  return project;
}

/** Gives the answer to a request on each Node, having checked that each has started one server. */
async function answersOf(builder: string, files: Files = {}) {
  const project = nestProject(files);
  project.tool('@nestjs/cli/bin/nest.js', 'build', '--builder', builder);
  project.remove('src');
  const answers = [];
  for (const [, node] of NODES) {
    const ask = async (address: string) => void answers.push(await fetchJson(address));
    await project.on(node).serve(['dist/main'], ask);
  }
  expect(readFileSync(project.path('starts.txt'), 'utf8')).toBe('started\n'.repeat(NODES.length));
  return answers;
}

test.each([
  ['tsc', {}],
  ['swc', {}],
  ['webpack', withPlugin('webpack')],
  ['rspack', withPlugin('rspack')],
])('an application that %s has built runs its tasks', async (builder, files) => {
  expect(await answersOf(builder, files)).toEqual([REPORT, REPORT]);
});

test('one that is bundled without the plugin names it', async () => {
  const refusal = { error: expect.stringMatching(/entry file.*\n.*forkjoin-rx\/plugin/) };
  expect(await answersOf('webpack')).toEqual([refusal, refusal]);
});

describe("an application's tests", () => {
  const spec = {
    'src/app.spec.ts': `import { Test } from '@nestjs/testing';
      import { AppModule, ReportController } from '@/app.module';
      test('the report', async () => {
        const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
        expect(await module.get(ReportController).get()).toEqual(${JSON.stringify(REPORT)});
      }, 120_000);`,
  };

  // Nest is made of ES modules, which jest can require only on a new Node.
  test.each(['ts-jest', '@swc/jest'])('run under jest with %s', (transformer) => {
    const project = nestProject({
      ...spec,
      '.swcrc': {
        jsc: {
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
        },
      },
      'jest.config.json': {
        moduleFileExtensions: ['js', 'json', 'ts'],
        transform: { '\\.ts$': transformer },
        moduleNameMapper: { '^@/(.*)$': '<rootDir>/src/$1' },
      },
    });
    const jest = ['--experimental-vm-modules', `${project.packages}/jest/bin/jest.js`];
    expect(project.succeed(project.node, jest).stderr).toMatch('1 passed, 1 total');
  });

  test.each([
    ...NODES.map(([name, node]) => [`with swc on ${name}`, node, 'swc.vite()']),
    ["with Vite's own compiler", NEWEST_NODE, ''],
  ])('run under vitest %s', (_, node, plugin) => {
    const project = nestProject({
      ...spec,
      'vitest.config.mjs': `import swc from 'unplugin-swc';
        export default { plugins: [${plugin}], resolve: { tsconfigPaths: true }, test: { globals: true } };`,
    });
    expect(project.on(node).tool('vitest/vitest.mjs', 'run').stdout).toMatch(/Tests +1 passed/);
  });
});
