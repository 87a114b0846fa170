/* One small app, as each toolchain wants it. */

export const EXPECTED = '1 1 4 4 9 9 Refusal:4';

export const APP_FILES = {
  'src/tasks.ts': `
    import { defineTask, registerError } from 'forkjoin-rx';
    export class Refusal extends Error {
      override name = 'Refusal';
      value = 0;
    }
    registerError(Refusal);
    export const square = defineTask(import.meta.url, async (value: number) => {
      await new Promise((resolve) => setTimeout(resolve));
      if (value > 3) throw Object.assign(new Refusal('too large'), { value });
      return value * value;
    });
    export const twice = defineTask(import.meta.url, async function* (text: string) {
      yield text;
      yield text;
    });`,
  'src/app.worker.ts': `
    import { serveTasks } from 'forkjoin-rx/web';
    import * as tasks from './tasks';
    serveTasks({ tasks });`,
  'src/pipe.ts': `
    import { commonPool, type Executor } from 'forkjoin-rx';
    import { forkJoinFlatMap, forkJoinMap } from 'forkjoin-rx/rxjs';
    import { WebWorkerExecutor } from 'forkjoin-rx/web';
    import { catchError, map, of, toArray } from 'rxjs';
    import * as tasks from './tasks';
    export function result() {
      const worker = () => new Worker(new URL('./app.worker', import.meta.url), { type: 'module' });
      const pool: Executor = typeof Worker === 'undefined' ? commonPool() : new WebWorkerExecutor({ tasks, worker });
      return of(1, 2, 3, 4).pipe(
        forkJoinMap(tasks.square, { pool }),
        forkJoinMap((value) => String(value), { pool }),
        forkJoinFlatMap(tasks.twice, { pool }),
        catchError((error) => of(error instanceof tasks.Refusal ? 'Refusal:' + error.value : String(error))),
        toArray(),
        map((texts) => texts.join(' ')),
      );
    }`,
  'src/main.ts': `
    import { result } from './pipe';
    result().subscribe((text) => (document.body.innerHTML = '<output>' + text + '</output>'));`,
};

export const VITE_FILES = {
  'package.json': { type: 'module' },
  'index.html': '<!doctype html><script type="module" src="/src/main.ts"></script>',
  'serve.mjs': `
    import { createServer } from 'vite';
    const server = await createServer({ logLevel: 'error', server: { host: '127.0.0.1', port: 0 } });
    console.log((await server.listen()).resolvedUrls.local[0]);`,
  'src/render.ts': `
    import { inForkJoinPool } from 'forkjoin-rx';
    import { result } from './pipe';
    if (!inForkJoinPool()) result().subscribe(console.log);`,
};

export const WEBPACK_FILES = {
  'webpack.config.js': `
    module.exports = {
      mode: 'production',
      entry: './src/main.ts',
      output: { publicPath: '/' },
      resolve: { extensions: ['.ts', '.js'] },
      module: { rules: [{ test: /\\.ts$/, loader: 'esbuild-loader', options: { target: 'es2022' } }] },
    };`,
};

const angularMain = (provider: string, field: string, update: string, shown: string) => `
  import { Component, ${provider}, signal } from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';
  import { result } from './pipe';
  @Component({ selector: 'app-root', template: '<output>{{ ${shown} }}</output>' })
  export class App {
    text = ${field};
    constructor() {
      result().subscribe((text) => ${update});
    }
  }
  bootstrapApplication(App, { providers: [${provider}()] });`;

export const ANGULAR_FILES = {
  'src/index.html':
    '<!doctype html><html><head><base href="/"></head><body><app-root></app-root></body></html>',
  'src/zoned.ts': angularMain('provideZoneChangeDetection', "''", '(this.text = text)', 'text'),
  'src/zoneless.ts': angularMain(
    'provideZonelessChangeDetection',
    "signal('')",
    'this.text.set(text)',
    'text()',
  ),
  'src/server.ts': `
    import { Component, inject, PendingTasks, signal } from '@angular/core';
    import { bootstrapApplication, type BootstrapContext } from '@angular/platform-browser';
    import { provideServerRendering } from '@angular/platform-server';
    import { finalize } from 'rxjs';
    import { result } from './pipe';
    @Component({ selector: 'app-root', template: '<output>{{ text() }}</output>' })
    export class App {
      text = signal('');
      constructor() {
        result().pipe(finalize(inject(PendingTasks).add())).subscribe((text) => this.text.set(text));
      }
    }
    export default (context: BootstrapContext) =>
      bootstrapApplication(App, { providers: [provideServerRendering()] }, context);`,
  'src/render.ts': `
    import { renderApplication } from '@angular/platform-server';
    import { inForkJoinPool } from 'forkjoin-rx';
    import bootstrap from './server';
    if (!inForkJoinPool()) renderApplication(bootstrap, { document: '<app-root></app-root>' }).then(console.log);`,
  // As `ng new` has it, without the types of Node.
  'tsconfig.json': {
    compilerOptions: { strict: true, skipLibCheck: true, target: 'ES2022', module: 'preserve', types: [] },
    files: ['src/zoned.ts', 'src/zoneless.ts', 'src/server.ts', 'src/render.ts'],
  },
  'angular.json': {
    version: 1,
    cli: { analytics: false, cache: { enabled: false } },
    projects: {
      app: {
        projectType: 'application',
        root: '',
        sourceRoot: 'src',
        architect: {
          build: {
            builder: '@angular/build:application',
            options: { tsConfig: 'tsconfig.json', outputPath: 'dist', optimization: { scripts: true } },
            configurations: {
              zoned: { browser: 'src/zoned.ts', polyfills: ['zone.js'] },
              zoneless: { browser: 'src/zoneless.ts' },
              server: {
                browser: 'src/zoneless.ts',
                server: 'src/server.ts',
                ssr: { entry: 'src/render.ts' },
                prerender: false,
              },
            },
          },
        },
      },
    },
  },
};
