import { join } from 'node:path';
import { bundle, serve } from './site.js';
import { BROWSER_NAMES, useBrowser } from './support';

/* Each suite is written as for jest, and runs inside a page. */

const inPages = (file: string) => join(__dirname, 'pages', file);
const SUITES = [
  'checklist',
  'values',
  'streams',
  'pipelines',
  'slow-values',
  'failures',
  'stuck',
  'entries',
  'random',
];
const inject = [inPages('shims/jest.ts')];

/** The checklist is Node's own file. It follows a context across `await`, which takes zone.js and Angular's settings. */
const FOR_CHECKLIST = {
  inject,
  define: { __filename: '"tasks.js"' },
  supported: { 'async-await': false, 'async-generator': false, 'for-await': false },
  plugins: [
    {
      name: 'in-a-page',
      setup(build) {
        build.onResolve({ filter: /^node:/ }, () => ({ path: inPages('shims/node.ts') }));
        build.onResolve({ filter: /^\.\/support$/ }, ({ importer }) =>
          importer.endsWith('checklist.test.ts') ? { path: inPages('shims/flow-support.ts') } : undefined,
        );
      },
    },
  ],
};

let site;

beforeAll(async () => {
  const [checklist, ...others] = SUITES.map((suite) => inPages(`${suite}.ts`));
  site = await serve({
    ...(await bundle([checklist, inPages('checklist-worker.ts')], FOR_CHECKLIST)),
    ...(await bundle([...others, inPages('worker.ts')], { inject })),
  });
});

afterAll(() => site.close());

describe.each(BROWSER_NAMES)('%s', (name) => {
  const open = useBrowser(name);

  test.each(SUITES)('%s', async (suite) => {
    // The driver takes what a worker throws for the page's own. The suite itself fails for one that is.
    const page = await open(`${site.url}/${suite}.html`, { mayThrow: true });
    await page.waitForFunction('globalThis.runTests');
    // Firefox awaits only a native promise, and zone.js has its own.
    const outcome = await page.evaluate('(async () => await runTests())()');
    const { count, failures } = outcome as { count: number; failures: string[] };
    expect(failures).toEqual([]);
    expect(count).toBeGreaterThan(0);
  });
});
