import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ts from 'typescript';
import { describeWithRedis, useCluster } from '../bullmq/support';
import { runNode } from '../support/programs';
import { CHECKOUT, PAGES, type Sample, samplesOf } from './samples';

const SAMPLES = PAGES.flatMap(samplesOf);
const PACKAGES = ['rxjs', 'ix', 'bullmq', 'ioredis', 'piscina', '@types'];

let root: string;
let program: ts.Program;

const folderOf = ({ place }: Sample) => join(root, place.replace(/\W/g, '-'));
const pathsOf = (sample: Sample) => Object.keys(sample.files).map((file) => join(folderOf(sample), file));

beforeAll(() => {
  root = mkdtempSync(join(tmpdir(), 'samples-'));
  writeFileSync(join(root, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(CHECKOUT, join(root, 'node_modules/forkjoin-rx'));
  for (const name of PACKAGES)
    symlinkSync(join(CHECKOUT, 'node_modules', name), join(root, 'node_modules', name));
  for (const sample of SAMPLES) {
    mkdirSync(folderOf(sample));
    for (const [file, text] of Object.entries(sample.files))
      writeFileSync(join(folderOf(sample), file), text);
  }
  program = ts.createProgram(SAMPLES.flatMap(pathsOf), {
    strict: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: ['node'],
    skipLibCheck: true,
  });
});

afterAll(() => rmSync(root, { recursive: true }));

function compile(sample: Sample) {
  for (const path of pathsOf(sample)) program.emit(program.getSourceFile(path));
  const entry = join(folderOf(sample), sample.entry);
  const file = program.getSourceFile(entry);
  const problems = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
  return entry.replace(/ts$/, 'js');
}

async function expectToRun(entry: string) {
  const outcome = await runNode([entry], { cwd: dirname(entry) });
  expect(outcome.code === 0 ? '' : `Exit code ${outcome.code}\n${outcome.stderr}`).toBe('');
  return outcome.stdout;
}

test('the README has samples', () => {
  expect(samplesOf('README.md')).not.toEqual([]);
});

test.each(SAMPLES)('$place compiles and runs', (sample) => expectToRun(compile(sample)));

// These two only export a function of Redis's address.
describeWithRedis('the samples for many machines', () => {
  const cluster = useCluster();

  test('work together', async () => {
    const [server, app] = ['serve', 'run'].map((name) => {
      const sample = SAMPLES.find(({ files, entry }) =>
        files[entry].includes(`export async function ${name}(`),
      );
      return JSON.stringify(pathToFileURL(compile(sample as Sample)));
    });
    const { host, port } = cluster.connection;
    const entry = join(root, 'cluster.js');
    writeFileSync(
      entry,
      `await (await import(${server})).serve('${host}', ${port});
      await (await import(${app})).run('${host}', ${port});
      process.emit('SIGTERM');`,
    );
    expect(await expectToRun(entry)).toMatch(/^1\n4\n9\n[^]*\n1000000\n144\n$/);
  });
});
