import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Project } from './project';

const CHECKOUT = join(__dirname, '../..');

test('an install from a git URL builds the package', () => {
  const options = { within: '' };
  // A repository of its own holds the working tree as it is, committed or not.
  const origin = new Project(process.execPath, {}, options);
  const files = origin.succeed('git', [
    '-C',
    CHECKOUT,
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ]);
  for (const file of files.stdout.split('\0')) {
    if (file !== '' && existsSync(join(CHECKOUT, file))) cpSync(join(CHECKOUT, file), origin.path(file));
  }
  origin.succeed('git', ['init']);
  origin.succeed('git', ['add', '.']);
  origin.succeed('git', [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '-m',
    'Test',
  ]);

  const main = `require('forkjoin-rx').commonPool().invoke((x) => x + 1, 1).then(console.log);`;
  const project = new Project(process.execPath, { 'main.js': main }, options);
  project.succeed('npm', ['install', '--no-audit', '--no-fund', `git+${pathToFileURL(origin.folder)}`]);
  expect(project.run(['main.js'])).toBe(2);
  expect(existsSync(project.path('node_modules/forkjoin-rx/dist/index.d.ts'))).toBe(true);
});
