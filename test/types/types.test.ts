import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

// Each `*.types.ts` file here is compiled against the built declarations, as a user's program is, and never run.
test('the public types infer what they should, and refuse what they should', () => {
  const files = readdirSync(__dirname).filter((name) => name.endsWith('.types.ts'));
  expect(files.length).toBeGreaterThan(0);
  const options = {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
  };
  const host = ts.createCompilerHost(options);
  const program = ts.createProgram(
    files.map((name) => join(__dirname, name)),
    options,
    host,
  );
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('');
});
