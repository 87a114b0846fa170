import { buildSync } from 'esbuild';
import { TaskLoadError } from 'forkjoin-rx';
import ts from 'typescript';
import { failureOf } from '../../support/pools';
import { sharedPool } from '../support';

const pool = sharedPool({ parallelism: 1 });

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
    expect(await pool.invoke(task, 4)).toEqual(['inner', 8, 1]);
  });

  test('rejects with what it throws', async () => {
    const task = compiled(compile, `async () => { await 1; throw new RangeError('Late.'); }`);
    expect(await failureOf(pool.invoke(task))).toMatchObject({ name: 'RangeError', message: 'Late.' });
  });

  test('names the import that it cannot have', async () => {
    const task = compiled(compile, `() => join('a')`, `import { join } from 'node:path';`);
    expect((await failureOf(pool.invoke(task))).message).toMatch(/join" is not defined.*defineTask/);
  });

  test("names its class's private members", async () => {
    const task = compiled(compile, `new (class { #rate = 2; scale = (n) => n * this.#rate; })().scale`);
    expect((await failureOf(pool.invoke(task, 1))).message).toMatch(/#private member" is not defined.*class/);
  });

  test('blames the target for a helper that has no stand-in', async () => {
    const task = compiled(compile, `({ a, ...rest }) => rest`);
    expect((await failureOf(pool.invoke(task, {}))).message).toMatch("raise the compiler's target");
  });
});

test("an outer variable that has a global's name, or is only given to typeof, goes unnoticed", async () => {
  const outer = new Function('performance', 'rate', 'return () => [typeof performance.now, typeof rate];');
  const task = outer({ now: 1 }, 2);
  expect([task(), await pool.invoke(task)]).toEqual([
    ['number', 'number'],
    ['function', 'undefined'],
  ]);
});

describe('an inline function that belongs to an object', () => {
  const service = new Function(`
    class Base { work(n) { return n; } }
    return new (class extends Base {
      #rate = 2;
      arrow = (n) => this.work(n);
      optional = (n) => this?.rate ?? n;
      aliased = (n) => { const self = this; return self.work(n); };
      destructuring = () => { const { rate } = this; return rate; };
      assigning = async (n) => { await 0; this.last = n; };
      secret = (n) => n * this.#rate;
      inherited = (n) => super.work(n);
      method(n) { return this.work(n); }
      overriding(n) { return super.work(n); }
      get size() { return this.items.length; }
      pure(n) { return new (class { factor = 2; of(n) { return this.factor * n; } })().of(n); }
      asking() { return this === undefined; }
    })();`)();
  const { get: size } = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(service), 'size')!;

  test.each([
    ['this.work', service.arrow],
    ['this.rate', service.optional],
    ['this.work', service.aliased],
    ['this.rate', service.destructuring],
    ['this.last', service.assigning],
    ['this.#rate', service.secret],
    ['super.work', service.inherited],
    ['this.work', service.method],
    ['super.work', service.overriding],
    ['this.items', size],
  ])('says that %s did not cross: %p', async (what, task) => {
    const error = await failureOf(pool.invoke(task, 1));
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toContain(`"${what}" is not defined in the worker`);
    expect(error.message).toMatch(/not the object or class that it belongs to.*defineTask/);
  });

  test('says so when it is bound', async () => {
    expect((await failureOf(pool.invoke(service.method.bind(service), 1))).message).toMatch('bound function');
  });

  test('runs if it needs nothing of the object', async () => {
    expect([await pool.invoke(service.pure, 4), await pool.invoke(service.asking)]).toEqual([8, true]);
  });
});
