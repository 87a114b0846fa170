import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { name, version } from '../../package.json';
import { ANGULAR_FILES, APP_FILES, EXPECTED, VITE_FILES, WEBPACK_FILES } from './apps';
import { serve } from './site.js';
import { useBrowser } from './support';

/* The packed library in a user's project. These need the npm registry. */

const root = realpathSync(mkdtempSync(join(tmpdir(), 'forkjoin-rx-web-')));
const env = {
  ...process.env,
  NODE_ENV: undefined,
  NG_CLI_ANALYTICS: 'false',
  NG_DISABLE_VERSION_CHECK: 'true',
};
const open = useBrowser('Chromium');
const cleanUps: (() => void)[] = [];

function run(cwd: string, command: string, ...args: string[]) {
  try {
    return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')} failed:\n${error.stdout}${error.stderr}`, { cause: error });
  }
}

beforeAll(
  () => void run(join(__dirname, '../..'), 'npm', 'pack', '--ignore-scripts', '--pack-destination', root),
);
afterEach(() => cleanUps.splice(0).forEach((cleanUp) => cleanUp()));
afterAll(() => rmSync(root, { recursive: true }));

/** For the tests around the call. */
function useProject(folderName: string, files: Record<string, string | object>, packages: string[]) {
  const folder = join(root, folderName);
  beforeAll(() => {
    for (const [file, content] of Object.entries({ 'package.json': {}, ...APP_FILES, ...files })) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), typeof content === 'string' ? content : JSON.stringify(content));
    }
    const library = join(root, `${name}-${version}.tgz`);
    run(
      folder,
      'npm',
      'install',
      '--no-audit',
      '--no-fund',
      '--prefer-offline',
      library,
      'rxjs@7',
      ...packages,
    );
  });
  const tool = (command: string, ...args: string[]) =>
    run(folder, join(folder, 'node_modules/.bin', command), ...args);
  return { folder, tool };
}

async function serveFolder(folder: string) {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath ?? entry.path, entry.name));
  const site = await serve(
    Object.fromEntries(paths.map((path) => [`/${relative(folder, path)}`, readFileSync(path)])),
  );
  cleanUps.push(site.close);
  return site.url;
}

async function expectResult(url: string) {
  const page = await open(url);
  await page.waitForFunction('document.querySelector("output")?.textContent');
  expect(await page.$eval('output', (output) => output.textContent)).toBe(EXPECTED);
  return page;
}

describe('Vite', () => {
  const { folder, tool } = useProject('vite', VITE_FILES, ['vite@8']);

  test('builds a page', async () => {
    tool('vite', 'build');
    await expectResult(await serveFolder(join(folder, 'dist')));
  });

  test('serves it for development', async () => {
    const server = spawn(process.execPath, ['serve.mjs'], { cwd: folder, env });
    cleanUps.push(() => server.kill());
    await expectResult(String(await once(server.stdout, 'data')).trim());
  });

  test('renders the same pipe on the server, on a ForkJoinPool', () => {
    tool('vite', 'build', '--ssr', 'src/render.ts', '--outDir', 'server');
    expect(run(folder, process.execPath, 'server/render.js').trim()).toBe(EXPECTED);
  });
});

describe('webpack', () => {
  const { folder, tool } = useProject('webpack', WEBPACK_FILES, [
    'webpack@5',
    'webpack-cli@6',
    'esbuild-loader@4',
  ]);

  test('builds a page, with no warning', async () => {
    expect(tool('webpack', '--fail-on-warnings')).toMatch('compiled successfully');
    await expectResult(`${await serveFolder(join(folder, 'dist'))}/main.html`);
  });
});

describe("Angular's CLI", () => {
  const parts = [
    'build',
    'cli',
    'common',
    'compiler',
    'compiler-cli',
    'core',
    'platform-browser',
    'platform-server',
    'router',
    'ssr',
  ];
  const packages = [
    ...parts.map((part) => `@angular/${part}@21`),
    'typescript@5.9',
    'zone.js@0.16',
    'tslib@2',
  ];
  const { folder, tool } = useProject('angular', ANGULAR_FILES, packages);

  async function build(configuration: string) {
    tool('ng', 'build', '--configuration', configuration);
    return expectResult(await serveFolder(join(folder, 'dist/browser')));
  }

  test('with zone.js, shows a plain field that a subscriber has set', async () => {
    expect(await (await build('zoned')).evaluate('typeof Zone')).toBe('function');
  });

  test('without zone.js, shows a signal', async () => {
    expect(await (await build('zoneless')).evaluate('typeof Zone')).toBe('undefined');
  });

  test('renders the same pipe on the server, on a ForkJoinPool', () => {
    tool('ng', 'build', '--configuration', 'server');
    expect(run(folder, process.execPath, 'dist/server/server.mjs')).toMatch(`<output>${EXPECTED}</output>`);
  });
});
