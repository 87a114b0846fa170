import { join } from 'node:path';
import { Linter } from 'eslint';
import rule from '../../tools/no-import-cycles';

const ROOT = join(__dirname, '../..');

function lint(file: string, code: string) {
  const config = {
    files: ['**/*.ts'],
    plugins: { local: { rules: { cycles: rule } } },
    rules: { 'local/cycles': 'error' },
  };
  const messages = new Linter({ cwd: ROOT }).verify(code, config as never, join(ROOT, file));
  return messages.map(({ message }) => message);
}

test('refuses an import that closes a cycle of files, and shows the cycle', () => {
  expect(lint('src/task/context.ts', "import './scope';")).toEqual([
    expect.stringContaining('src/task/context.ts -> src/task/scope.ts -> src/task/context.ts'),
  ]);
});

test('refuses one that closes a cycle of folders', () => {
  expect(lint('src/task/outcome.ts', "import './fork/fork-state';")).toEqual([
    expect.stringContaining('src/task -> src/task/fork -> src/task'),
  ]);
});

test('allows one that points down', () => {
  expect(lint('src/task/fork/fork-state.ts', "import '../outcome';")).toEqual([]);
});
