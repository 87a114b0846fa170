import { buildSync } from 'esbuild';
import ts from 'typescript';
import { failureOf, newPool } from '../../support/pools';

/** The function that `expression` is after a compiler has been at it. */
function compiled(compile: (source: string) => string, expression: string, imports = '') {
  const module = { exports: {} as { task: (...args: unknown[]) => unknown } };
  const code = compile(`${imports}\nexport const task = ${expression};`);
  new Function('module', 'exports', 'require', code)(module, module.exports, require);
  return module.exports.task;
}

const byTypeScript = (source: string) =>
  ts.transpile(source, { target: ts.ScriptTarget.ES2016, module: ts.ModuleKind.CommonJS });

const byEsbuild = (contents: string) =>
  buildSync({ stdin: { contents }, format: 'cjs', target: 'es2016', keepNames: true, write: false })
    .outputFiles[0].text;

describe.each([
  ['TypeScript', byTypeScript],
  ['esbuild', byEsbuild],
])('an inline function that %s compiled for ES2016', (_, compile) => {
  test('awaits, catches and keeps the names of its own functions', async () => {
    const task = compiled(
      compile,
      `async (x, y = 2) => {
        const inner = () => Promise.reject(x * y);
        try { await inner(); } catch (thrown) { return [inner.name, thrown, await 1]; }
      }`,
    );
    expect(await newPool().invoke(task, 4)).toEqual(['inner', 8, 1]);
  });

  test('rejects with what it throws', async () => {
    const task = compiled(compile, `async () => { await 1; throw new RangeError('Late.'); }`);
    expect(await failureOf(newPool().invoke(task))).toMatchObject({ name: 'RangeError', message: 'Late.' });
  });

  test('names the import that it cannot have', async () => {
    const task = compiled(compile, `() => join('a')`, `import { join } from 'node:path';`);
    expect((await failureOf(newPool().invoke(task))).message).toMatch(/join" is not defined.*defineTask/);
  });

  test('blames the target for a helper that has no stand-in', async () => {
    const task = compiled(compile, `({ a, ...rest }) => rest`);
    expect((await failureOf(newPool().invoke(task, {}))).message).toMatch("raise the compiler's target");
  });
});
