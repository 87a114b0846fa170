import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import type TypeScript from 'typescript';
import { borrow } from './packages';
import { compilerOptionsOf } from './project';

/* Each gives JavaScript with an inline source map, or `undefined` if it is not installed or is not up to the file. */

export type Format = 'commonjs' | 'module';

export interface Unit {
  readonly path: string;
  readonly source: string;
  readonly format: Format;
  /** Files from which to look for the compiler's package. */
  readonly origins: readonly (string | undefined)[];
}

export type Compiler = (unit: Unit) => string | undefined;

interface Rolldown {
  transformSync(
    path: string,
    source: string,
    options: object,
  ): { code: string; map: object; errors: readonly { message: string }[] };
}

/** What swc and esbuild have in common. */
interface Transformer {
  transformSync(source: string, options: object): { code: string };
}

export const withTypeScript: Compiler = ({ path, source, format, origins }) => {
  const ts = borrow<typeof TypeScript>('typescript', ...origins);
  // From version 7 the package is a native program, with no such interface.
  if (ts?.transpileModule === undefined) return undefined;
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptionsOf(path), '.');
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
};

export const withSwc: Compiler = ({ path, source, format, origins }) => {
  const options = compilerOptionsOf(path);
  const transform = {
    legacyDecorator: options.experimentalDecorators,
    decoratorMetadata: options.emitDecoratorMetadata,
    decoratorVersion: options.experimentalDecorators ? undefined : '2022-03',
    useDefineForClassFields: options.useDefineForClassFields,
  };
  const parser = { syntax: 'typescript', tsx: path.endsWith('x'), decorators: true };
  return borrow<Transformer>('@swc/core', ...origins)?.transformSync(source, {
    filename: path,
    swcrc: false,
    sourceMaps: 'inline',
    jsc: { parser, transform, target: 'es2022', keepClassNames: true },
    module: { type: format === 'module' ? 'es6' : 'commonjs' },
  }).code;
};

export const withEsbuild: Compiler = ({ path, source, format, origins }) =>
  borrow<Transformer>('esbuild', ...origins)?.transformSync(source, {
    format: format === 'module' ? undefined : 'cjs',
    loader: path.endsWith('x') ? 'tsx' : 'ts',
    target: `node${process.versions.node}`,
    sourcefile: pathToFileURL(path).href,
    sourcemap: 'inline',
    tsconfigRaw: { compilerOptions: compilerOptionsOf(path) },
  }).code;

export const withRolldown: Compiler = ({ path, source, format, origins }) => {
  const rolldown = format === 'module' ? borrow<Rolldown>('rolldown/utils', ...origins) : undefined;
  if (rolldown === undefined) return undefined;
  const { code, map, errors } = rolldown.transformSync(path, source, { sourcemap: true });
  if (errors.length > 0) throw new SyntaxError(errors[0].message);
  // Decorators need helpers, which it imports from a package that only Vite's own build supplies.
  if (code.includes('@oxc-project/runtime')) return undefined;
  const json = JSON.stringify({ ...map, sources: [pathToFileURL(path).href] });
  const url = `data:application/json;base64,${Buffer.from(json).toString('base64')}`;
  // In one piece, tools would take this for the comment that names this file's own map.
  return [`${code}\n//#`, `sourceMappingURL=${url}`].join(' ');
};

/** It leaves every position as it is, and so needs no map. It leaves `import` too, whatever the format. */
export const withNode: Compiler = ({ source }) => {
  const { stripTypeScriptTypes } = Module as { stripTypeScriptTypes?: (source: string) => string };
  try {
    return stripTypeScriptTypes?.(source);
  } catch (error) {
    if ((error as { code?: unknown }).code === 'ERR_UNSUPPORTED_TYPESCRIPT_SYNTAX') return undefined;
    throw error;
  }
};
