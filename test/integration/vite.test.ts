import { readFileSync } from 'node:fs';
import { application, REPORT, reportOf, scaleBy, unguardedMain } from './application';
import { type Files, NODES, Project } from './project';

const ALIAS = `alias: { '@': new URL('src', import.meta.url).pathname }`;

function viteProject(node: string, within: string, config: string, files: Files) {
  const sources = {
    ...application(),
    'package.json': { type: 'module' },
    'vite.config.js': `import { forkJoinPlugin } from 'forkjoin-rx/plugin';\nexport default { ${config} };`,
    ...files,
  };
  return new Project(node, sources, { within });
}

describe.each([
  ['Vite 8', 'bundlers'],
  ['Vite 7', 'vitest-3'],
])('%s', (_, within) => {
  describe('builds a server', () => {
    function build(main: string, config: string) {
      const files = { 'src/main.ts': main };
      const project = viteProject(process.execPath, within, `resolve: { ${ALIAS} }, ${config}`, files);
      project.tool('vite/bin/vite.js', 'build', '--ssr', 'src/main.ts');
      project.remove('src');
      return project;
    }
    const PLUGIN = 'plugins: [forkJoinPlugin.vite()]';

    test.each([
      ['with the library external', false, PLUGIN],
      [
        'with the library inlined and minified',
        false,
        `${PLUGIN}, ssr: { noExternal: true }, build: { minify: true }`,
      ],
      ['with tasks in a lazy chunk', true, PLUGIN],
      ['with tasks in a lazy chunk, which needs no plugin', true, ''],
    ])('%s, and starts it once', (_, isLazy, config) => {
      const project = build(unguardedMain({ isLazy }), config);
      for (const [, node] of NODES)
        expect(JSON.parse(project.succeed(node, ['dist/main.js']).stdout)).toEqual(REPORT);
      expect(readFileSync(project.path('starts.txt'), 'utf8')).toBe('started\n'.repeat(NODES.length));
    });

    test.each([
      ['holds the tasks', unguardedMain()],
      [
        'is imported by their chunk',
        `import { state } from './state';\nconsole.error(state);\n${unguardedMain({ isLazy: true })}`,
      ],
    ])('that names the plugin if its entry %s', (_, main) => {
      const project = build(main, '');
      expect(project.fail(['dist/main.js'])).toMatch(/entry file.*\n.*forkjoin-rx\/plugin/);
      expect(readFileSync(project.path('starts.txt'), 'utf8')).toBe('started\n');
    });
  });

  describe.each(NODES)("'s dev server on %s", (_, node) => {
    /** Prints a report, and one more after each edit. */
    const serve = (edits: Record<string, string>[]) => `import { writeFileSync } from 'node:fs';
      import { createServer } from 'vite';
      const server = await createServer({ server: { middlewareMode: true, ws: false, watch: null }, logLevel: 'error' });
      const reports = [];
      for (const edit of [{}, ...${JSON.stringify(edits)}]) {
        for (const [file, text] of Object.entries(edit)) {
          writeFileSync(file, text);
          server.environments.ssr.moduleGraph.onFileChange(new URL(file, import.meta.url).pathname);
        }
        reports.push(await (await server.ssrLoadModule('/src/report.ts')).report());
      }
      console.log(JSON.stringify(reports));
      await server.close();`;

    test("follows tsconfig's paths, and runs the new code after each hot reload", () => {
      const { 'src/tasks.ts': tasks, 'src/state.ts': state } = application();
      const withNewTask = (text: string) => text.replace('\n', '\ndefineTask(import.meta.url, (x) => -x);\n');
      const edits = [
        { 'src/lib/factor.ts': scaleBy(100) },
        { 'src/tasks.ts': withNewTask(tasks).replace('x * FACTOR', 'x + FACTOR') },
        { 'src/state.ts': withNewTask(state) },
      ];
      const project = viteProject(node, within, `resolve: { ${ALIAS} }`, { 'serve.js': serve(edits) });
      const scaled = [REPORT.scaled, [100, 200, 300], [101, 102, 103], [101, 102, 103]];
      expect(project.run(['serve.js'])).toEqual(scaled.map(reportOf));
    });

    test("follows Vite's own aliases with the plugin, and imports JSON", () => {
      const project = viteProject(node, within, `resolve: { ${ALIAS} }, plugins: [forkJoinPlugin.vite()]`, {
        'tsconfig.json': {},
        'src/lib/factor.ts': `export { FACTOR } from './factor.json';`,
        'src/lib/factor.json': { FACTOR: 10 },
        'serve.js': serve([]),
      });
      expect(project.run(['serve.js'])).toEqual([REPORT]);
    });
  });
});

describe.each(NODES)('jiti on %s', (_, node) => {
  test.each(['module', 'commonjs'])('follows path aliases in a package of type %s', (type) => {
    const files = { ...application(), 'package.json': { type }, 'src/main.ts': unguardedMain() };
    const project = new Project(node, files, { within: 'bundlers' });
    const env = { JITI_ALIAS: JSON.stringify({ '@': project.path('src') }) };
    expect(project.run([`${project.packages}/jiti/lib/jiti-cli.mjs`, 'src/main.ts'], env)).toEqual(REPORT);
  });
});
