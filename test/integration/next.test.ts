import { cpSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { application, fetchJson, REPORT, reportOf, scaleBy } from './application';
import { type Files, NEWEST_NODE, Project, ROOT } from './project';

const route = (imports: string, call: string) => `${imports}
  export const dynamic = 'force-dynamic';
  export async function GET() {
    return Response.json(await ${call}.catch((error: unknown) => ({ error: String(error) })));
  }`;

const ROUTES = {
  'src/app/first/route.ts': route(`import { report } from '@/report';`, 'report()'),
  'src/app/lazy/route.ts': route('', `import('@/report').then(({ report }) => report())`),
};

function nextProject(node: string, config: string, files: Files = {}) {
  const root = JSON.stringify(join(ROOT, 'next'));
  const configFile = `const { forkJoinPlugin } = require('forkjoin-rx/plugin');
    module.exports = { outputFileTracingRoot: ${root}, typescript: { ignoreBuildErrors: true }, ${config} };`;
  const sources = { ...application(), ...ROUTES, 'next.config.js': configFile, ...files };
  return new Project(node, sources, { within: 'next' });
}

const NEXT = join(ROOT, 'next/node_modules/next/dist/bin/next');
const ON_LOOPBACK = ['--hostname', '127.0.0.1', '--port', '0'];

async function expectReports(address: string) {
  for (const path of ['lazy', 'first', 'lazy']) expect(await fetchJson(`${address}/${path}`)).toEqual(REPORT);
}

function build(project: Project, ...flags: string[]) {
  const { stdout, stderr } = project.succeed(project.node, [NEXT, 'build', ...flags]);
  expect(stdout + stderr).not.toMatch(/warning|Critical dependency/i);
  project.remove('src');
}

test('route handlers need no set-up, built by Turbopack', async () => {
  const project = nextProject(process.execPath, '');
  build(project);
  await project.serve([NEXT, 'start', ...ON_LOOPBACK], expectReports);
});

test('nor in a standalone output, with the library external', async () => {
  const project = nextProject(NEWEST_NODE, `output: 'standalone', serverExternalPackages: ['forkjoin-rx']`);
  build(project);
  const deployed = mkdtempSync(join(ROOT, 'deployed-'));
  cpSync(project.path('.next/standalone'), deployed, { recursive: true, verbatimSymlinks: true });
  project.remove('.next');
  const server = join(deployed, project.folder.slice(join(ROOT, 'next').length), 'server.js');
  // Its server takes a port of 0 for none.
  const anyPort = `const { Server } = require('node:net'), { listen } = Server.prototype;
    Server.prototype.listen = function () { return listen.call(this, 0, '127.0.0.1'); };
    require(${JSON.stringify(server)});`;
  project.write({ 'start.js': anyPort });
  await project.serve(['start.js'], expectReports, { HOSTNAME: '127.0.0.1' });
});

test('built by webpack, they need the plugin', async () => {
  const config = `webpack: (config) => (config.plugins.push(forkJoinPlugin.webpack()), config)`;
  const project = nextProject(process.execPath, config);
  build(project, '--webpack');
  await project.serve([NEXT, 'start', ...ON_LOOPBACK], expectReports);
});

test('the dev server runs the new code after an edit', async () => {
  const project = nextProject(process.execPath, '');
  await project.serve([NEXT, 'dev', ...ON_LOOPBACK], async (address) => {
    const reportAfter = async (files: Files, stale: unknown) => {
      project.write(files);
      for (;;) {
        const report = await fetchJson(`${address}/first`);
        if (String(report.scaled) !== String(stale)) return report;
      }
    };
    expect(await fetchJson(`${address}/first`)).toEqual(REPORT);
    const scaled = [100, 200, 300];
    expect(await reportAfter({ 'src/lib/factor.ts': scaleBy(100) }, REPORT.scaled)).toEqual(reportOf(scaled));
    const tasks = application()['src/tasks.ts'].replace('x * FACTOR', 'x + FACTOR');
    expect(await reportAfter({ 'src/tasks.ts': tasks }, scaled)).toEqual(reportOf([101, 102, 103]));
  });
});
