import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Runner } from '../../host';
import {
  type Compiler,
  type Format,
  withEsbuild,
  withNode,
  withRolldown,
  withSwc,
  withTypeScript,
} from './compilers';
import { locate } from './packages';

/** Under pnpm a compiler may be installed only for the tool that uses it. */
const TOOLS = ['ts-jest', '@swc/jest', 'unplugin-swc', 'ts-node', 'tsx', 'esbuild-jest'];

/**
 * A TypeScript file as JavaScript. Types are not checked: the caller has done that. The caller's own compiler
 * comes first, since compilers differ in how they name functions and lay out classes.
 */
export function compileFile(path: string, format: Format, runner: Runner | undefined): string {
  const source = readFileSync(path, 'utf8');
  const vite = runner?.name === 'vite' ? locate('vite/package.json', runner.file, path) : undefined;
  const origins = [vite, path, runner?.file, ...TOOLS.map((tool) => locate(tool, path))];
  for (const compiler of compilersFor(path, vite)) {
    const code = compiler({ path, source, format, origins });
    if (code === undefined) continue;
    const isModule = format === 'module' || (compiler === withNode && /^(import|export)\b/m.test(code));
    return isModule && runner !== undefined ? withGlobals(code, path) : code;
  }
  throw new Error(
    `No TypeScript compiler was found for ${path}. Install typescript (before version 7), @swc/core or esbuild, ` +
      "or give the pool a loader, as in workerOptions: { execArgv: ['--import', 'tsx'] }.",
  );
}

/** Vite compiles with rolldown from version 8, and with esbuild before. */
function compilersFor(path: string, vite: string | undefined): Compiler[] {
  const usual = [withTypeScript, withSwc, withEsbuild, withNode];
  if (vite !== undefined) {
    const { dependencies } = JSON.parse(readFileSync(vite, 'utf8')) as { dependencies: object };
    return ['rolldown' in dependencies ? withRolldown : withEsbuild, ...usual];
  }
  const usesSwc = locate('@swc/jest', path) !== undefined && locate('ts-jest', path) === undefined;
  return usesSwc ? [withSwc, ...usual] : usual;
}

/** What a runner gives every module, and Node no ES module. It goes on the first line, so that no line moves. */
function withGlobals(code: string, path: string): string {
  const values = {
    __filename: JSON.stringify(path),
    __dirname: JSON.stringify(dirname(path)),
    require: 'process.getBuiltinModule?.("node:module").createRequire(import.meta.url)',
  };
  const lacks = (name: string): boolean =>
    new RegExp(`(?<![.\\w$])${name}\\b`).test(code) &&
    !new RegExp(`\\b(const|let|var|function|import)\\b[^=;(]*\\b${name}\\b`).test(code);
  const globals = Object.entries(values)
    .filter(([name]) => lacks(name))
    .map(([name, value]) => `const ${name} = ${value};`);
  if (code.includes('import.meta.env')) globals.push('import.meta.env = process.env;');
  return code.replace(/^(#!.*\n)?/, (shebang) => shebang + globals.join(''));
}
