import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { TsConfigJson } from 'get-tsconfig';
import { nearest } from '../../files';
import type { Runner } from '../../host';
import { viteAliases } from './aliases';
import type * as Libraries from './libraries';

/* What the tsconfig.json that is nearest to a file says. The program's projects bound both tables. */

export type CompilerOptions = TsConfigJson.CompilerOptions;

const resolvers = new Map<string | undefined, Libraries.Resolver>();
const options = new Map<string, CompilerOptions>();

function libraries(): typeof Libraries {
  return createRequire(__filename)('./libraries.js') as typeof Libraries;
}

export function compilerOptionsOf(path: string): CompilerOptions {
  const config = nearest('tsconfig.json', path);
  if (config === undefined) return {};
  if (!options.has(config)) options.set(config, libraries().parseTsconfig(config).compilerOptions ?? {});
  return options.get(config) as CompilerOptions;
}

/** The file that the caller's runner takes a specifier for, where that is known to differ from Node's way. */
export function resolveAsRunner(specifier: string, importer: string, runner?: Runner): string | undefined {
  if (runner?.name === 'vite') return resolveInProject(specifier, importer);
  const imports = runner?.imports?.[importer];
  return imports !== undefined && Object.hasOwn(imports, specifier) ? imports[specifier] : undefined;
}

/** The file of the project that a specifier means. What packages import, and packages themselves, are Node's. */
export function resolveInProject(specifier: string, importer: string): string | undefined {
  if (/[\\/]node_modules[\\/]/.test(importer) || /^\w{2,}:|\?/.test(specifier)) return undefined;
  const config = nearest('tsconfig.json', importer);
  const resolver = resolvers.get(config) ?? libraries().resolverFor(config, viteAliases());
  resolvers.set(config, resolver);
  try {
    // The resolver escapes a `#` in a path with a zero.
    const path = (resolver(dirname(importer), specifier) || '').replaceAll('\0#', '#');
    return path === '' || /\.d\.[cm]?ts$/.test(path) ? undefined : path;
  } catch {
    return undefined;
  }
}
