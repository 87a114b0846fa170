import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { nearest, textOf } from '../../files';
import type { TestRunner } from '../../host';
import { borrow, locate } from './packages';
import { projectOf } from './project';

export type Format = 'commonjs' | 'module';

interface Rolldown {
  transformSync(
    path: string,
    source: string,
    options: object,
  ): { code: string; map: object; errors: readonly { message: string }[] };
}

interface Esbuild {
  transformSync(source: string, options: object): { code: string };
}

/**
 * A TypeScript file as JavaScript with an inline source map. Types are not checked: the caller has done that.
 * The compiler is the caller's own, since compilers differ in how they name functions and lay out classes.
 */
export function compileFile(path: string, format: Format, runner: TestRunner | undefined): string {
  const source = readFileSync(path, 'utf8');
  const byVite = runner === 'vitest' && format === 'module' ? withVite(source, path) : undefined;
  const code = byVite ?? withTypeScript(source, path, format);
  if (code !== undefined) return code;
  throw new Error(
    `No TypeScript compiler was found for ${path}. Install typescript (before version 7), or give the pool a ` +
      "loader, as in workerOptions: { execArgv: ['--import', 'tsx'] }.",
  );
}

function withTypeScript(source: string, path: string, format: Format): string | undefined {
  const project = projectOf(path);
  if (project === undefined) return undefined;
  const { ts, options } = project;
  const compilerOptions = {
    target: ts.ScriptTarget.ES2021,
    esModuleInterop: true,
    ...options,
    module: format === 'module' ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS,
    verbatimModuleSyntax: format === 'module' && options.verbatimModuleSyntax,
    inlineSourceMap: true,
    sourceMap: false,
    sourceRoot: undefined,
    mapRoot: undefined,
    outDir: undefined,
  };
  return ts.transpileModule(source, { fileName: path, compilerOptions }).outputText;
}

/** Vite compiles with rolldown from version 8, and with esbuild before. */
function withVite(source: string, path: string): string | undefined {
  const vite = locate('vite/package.json', locate('vitest/package.json', path));
  if (vite === undefined) return undefined;
  // vitest gives every module these.
  const define = {
    __filename: JSON.stringify(path),
    __dirname: JSON.stringify(dirname(path)),
    'import.meta.env': 'process.env',
  };
  const { dependencies } = JSON.parse(textOf(vite)) as { dependencies: object };
  return 'rolldown' in dependencies
    ? withRolldown(borrow('rolldown/utils', vite), source, path, define)
    : withEsbuild(borrow('esbuild', vite), source, path, define);
}

function withRolldown(
  rolldown: Rolldown | undefined,
  source: string,
  path: string,
  define: object,
): string | undefined {
  if (rolldown === undefined) return undefined;
  const { code, map, errors } = rolldown.transformSync(path, source, { define, sourcemap: true });
  if (errors.length > 0) throw new SyntaxError(errors[0].message);
  const json = JSON.stringify({ ...map, sources: [pathToFileURL(path).href] });
  const url = `data:application/json;base64,${Buffer.from(json).toString('base64')}`;
  // In one piece, tools would take this for the comment that names this file's own map.
  return [`${code}\n//#`, `sourceMappingURL=${url}`].join(' ');
}

function withEsbuild(
  esbuild: Esbuild | undefined,
  source: string,
  path: string,
  define: object,
): string | undefined {
  const config = nearest('tsconfig.json', path);
  return esbuild?.transformSync(source, {
    define,
    loader: path.endsWith('x') ? 'tsx' : 'ts',
    target: `node${process.versions.node}`,
    sourcefile: pathToFileURL(path).href,
    sourcemap: 'inline',
    tsconfigRaw: config && textOf(config),
  }).code;
}
