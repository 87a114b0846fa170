/* What every framework, bundler and runtime must run: a task, a fork with a large result that is stolen, and more. */

import { tsconfig } from './program';

/** The report of an application whose task `scale` makes these of 1, 2 and 3. */
export function reportOf(scaled: number[]) {
  const kept = scaled.filter((x) => x > 10);
  return {
    scaled,
    stolen: { length: 300_000, isRight: true, steals: 1 },
    inline: 42,
    collected: { sum: kept.reduce((sum, x) => sum + x), text: `${kept.join(';')};` },
    sharesState: true,
    isOurError: true,
  };
}

export const REPORT = reportOf([10, 20, 30]);

export const scaleBy = (factor: number) => `export const FACTOR: number = ${factor};\n`;

/** Two modules have tasks, and one imports the other. `@/` is an alias for `src/`. */
export function application(location = 'import.meta.url', options = {}) {
  return {
    'tsconfig.json': {
      ...tsconfig({
        module: 'ESNext',
        moduleResolution: 'Bundler',
        rootDir: 'src',
        paths: { '@/*': ['./src/*'] },
        ...options,
      }),
      include: ['src'],
    },
    'src/lib/factor.ts': scaleBy(10),
    'src/state.ts': `import { defineTask } from 'forkjoin-rx';
      export const state = { hasStarted: false };
      export const start = defineTask(${location}, function start() { state.hasStarted = true; });`,
    'src/tasks.ts': `import { defineTask } from 'forkjoin-rx';
      import { FACTOR } from '@/lib/factor';
      import { state } from './state';

      export const scale = defineTask(${location}, (x: number) => x * FACTOR);
      export const hasStarted = defineTask(${location}, function hasStarted() { return state.hasStarted; });

      const count = defineTask(${location}, (gate: Int32Array, length: number) => {
        Atomics.store(gate, 0, 1);
        Atomics.notify(gate, 0);
        return Array.from({ length }, (_, at) => at + 0.5);
      });

      export const haveStolen = defineTask(${location}, (gate: Int32Array) => {
        const fork = count.fork(gate, LENGTH);
        Atomics.wait(gate, 0, 0, 100_000);
        const numbers = fork.join();
        return { length: numbers.length, isRight: numbers.every((x, at) => x === at + 0.5) };
      });

      const LENGTH = 300_000;`,
    'src/report.ts': `import { ForkJoinPool, SerializationError } from 'forkjoin-rx';
      import { allOf, parallel, summing } from 'forkjoin-rx/parallel';
      import { forkJoinMap } from 'forkjoin-rx/rxjs';
      import { lastValueFrom, of, toArray } from 'rxjs';
      import { start } from './state';
      import { hasStarted, haveStolen, scale } from './tasks';

      export async function report() {
        const kept = globalThis as { pool?: ForkJoinPool };
        const pool = (kept.pool ??= new ForkJoinPool({ parallelism: 2, onStart: start }));
        const { stealCount } = pool.stats();
        const stolen = await pool.invoke(haveStolen, new Int32Array(new SharedArrayBuffer(4)));
        return {
          scaled: await lastValueFrom(of(1, 2, 3).pipe(forkJoinMap(scale, { pool }), toArray())),
          stolen: { ...stolen, steals: pool.stats().stealCount - stealCount },
          inline: await pool.invoke((x: number) => x * 2, 21),
          collected: await parallel.range(1, 4).with({ pool }).map(scale).filter((x) => x > 10).collect(allOf({
            sum: summing(),
            text: {
              create() { return ''; },
              add(text: string, x: number) { return text + x + ';'; },
              merge(left: string, right: string) { return left + right; },
            },
          })),
          sharesState: await pool.invoke(hasStarted),
          isOurError: await pool.invoke(() => Symbol()).catch((error) => error instanceof SerializationError),
        };
      }`,
  };
}

/** Start-up code with no guard. It leaves a line each time that it runs. */
export function unguardedMain({ isLazy = false } = {}) {
  return `import { appendFileSync } from 'node:fs';
    ${isLazy ? '' : `import { report } from './report';`}
    appendFileSync('starts.txt', 'started\\n');
    ${isLazy ? `import('./report').then(({ report }) => report())` : 'report()'}
      .then((result) => console.log(JSON.stringify(result)))
      // For an uncaught error Node prints the line of the source, which may be the whole bundle.
      .catch((error) => { console.error(String(error)); process.exitCode = 1; });`;
}

export async function fetchJson(url: string) {
  const text = await (await fetch(url)).text();
  return text.startsWith('{') ? JSON.parse(text) : text;
}
