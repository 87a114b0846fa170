import { readFileSync } from 'node:fs';
import path from 'node:path';
import { compileFunction } from 'node:vm';
import { transformSync } from 'esbuild';
import { atomics } from './model-atomics';

const SOURCE = path.join(__dirname, '../../src');

/** A bug to plant: `from` occurs once in the module's text, and becomes `to`. */
export interface Mutation {
  module: string;
  from: string | RegExp;
  to: string;
}

/** Gives the exports of a module of src, named like 'memory/pool/deque'. */
export type Source = <Exports>(module: string) => Exports;

const compiled = new Map<string, ReturnType<typeof compileFunction>>();

function compile(filename: string, text: string) {
  if (!compiled.has(text)) {
    const { code } = transformSync(text, {
      loader: 'ts',
      format: 'cjs',
      tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, alwaysStrict: true } },
    });
    compiled.set(text, compileFunction(code, ['module', 'require'], { filename }));
  }
  return compiled.get(text)!;
}

function mutate(text: string, { module, from, to }: Mutation) {
  const parts = text.split(from);
  if (parts.length !== 2) throw new Error(`${module} has ${parts.length - 1} places that read: ${from}`);
  return parts.join(to);
}

interface SourceOptions {
  mutation?: Mutation;
  /** Edits that make structures small enough to explore. */
  shrink?: Mutation[];
  /** Stand-ins for modules, by name. */
  replace?: Record<string, object>;
}

/** Loads a private instance of the library's own source, on the explorer's atomics. */
export function loadSource({ mutation, shrink = [], replace }: SourceOptions = {}): Source {
  const modules: Record<string, unknown> = { 'memory/atomics': { atomics }, ...replace };
  const load = (module: string) => {
    if (module in modules) return modules[module];
    const filename = path.join(SOURCE, `${module}.ts`);
    let text = readFileSync(filename, 'utf8');
    for (const edit of [...shrink, mutation]) if (edit?.module === module) text = mutate(text, edit);
    const importFrom = (name: string) =>
      name.startsWith('.') ? load(path.posix.join(module, '..', name)) : jest.requireActual(name);
    const loaded = { exports: {} };
    compile(filename, text)(loaded, importFrom);
    // A copy, since the compiler's exports are getters, which are slow.
    return (modules[module] = { ...loaded.exports });
  };
  return load as Source;
}
