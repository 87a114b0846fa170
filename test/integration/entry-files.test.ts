import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DOUBTFUL, type EntryProgram, GUARDED, REFUSED, STOPPED } from './entry-programs';
import { NODES, Project } from './project';

describe.each(NODES)('on %s, an entry file', (_, node) => {
  function run({ files, bundle, flags = [] }: EntryProgram) {
    const project = new Project(node, { ...files, 'starts.txt': '' });
    const [main] = Object.keys(files);
    if (bundle !== undefined) {
      const options = ['--bundle', '--minify', '--platform=node', '--outdir=out', ...bundle];
      project.succeed(join(project.packages, '.bin/esbuild'), [main, ...options]);
    }
    const output = project.succeed(node, [...flags, bundle === undefined ? main : `out/${main}`]);
    return { ...output, starts: readFileSync(project.path('starts.txt'), 'utf8') };
  }

  test.each(Object.entries(GUARDED))('may be guarded by %s', (_, program) => {
    expect(run(program)).toEqual({ stdout: '49\n', stderr: '', starts: 'start\n' });
  });

  test.each(Object.entries(DOUBTFUL))('runs with a warning: %s', (_, program) => {
    const { stdout, stderr, starts } = run(program);
    expect([stdout, starts]).toEqual(['49\n', 'start\n']);
    expect(stderr.match(/ForkJoinWarning: .*shows no guard.*inForkJoinPool/g)).toHaveLength(1);
  });

  test.each(Object.entries(REFUSED))('is loaded by no worker: %s', (_, program) => {
    const { stdout, starts } = run(program);
    expect(stdout).toMatch(/^TaskLoadError: .*would run.*inForkJoinPool.*\n.*forkjoin-rx\/plugin.*\n$/);
    expect(starts).toMatch(/^start\n(listening\n)?$/);
  });

  test.each(Object.entries(STOPPED))('is stopped in the workers: %s', (_, program) => {
    const { stdout, stderr, starts } = run(program);
    expect(stdout).toMatch(/^TaskLoadError: .*entry file.*inForkJoinPool.*\n.*forkjoin-rx\/plugin.*\n$/);
    expect(stderr.match(/ForkJoinWarning: .*tried to/g)).toHaveLength(1);
    expect(starts).toMatch(/^(listening\n)?$/);
  });
});
