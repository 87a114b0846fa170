import { dirname, resolve } from 'node:path';
import { isFile } from '../../files';
import { projectOf } from './project';

const ENDINGS = ['.ts', '.tsx', '.js', '/index.ts', '/index.tsx', '/index.js'];

/**
 * The file that TypeScript means by a specifier that Node could not resolve: `./a` or `./a.js` for `a.ts`, a
 * folder for its index, or an alias from the `paths` of tsconfig.json.
 */
export function resolveSource(specifier: string, importer: string): string | undefined {
  if (/[\\/]node_modules[\\/]/.test(importer)) return undefined;
  if (!specifier.startsWith('.')) return resolveAlias(specifier, importer);
  const base = resolve(dirname(importer), specifier);
  const sources = [base.replace(/\.([cm]?)js$/, '.$1ts'), base.replace(/\.jsx?$/, '.tsx')];
  return [...sources, ...ENDINGS.map((ending) => base + ending)].find(isFile);
}

function resolveAlias(specifier: string, importer: string): string | undefined {
  // Looking for the compiler comes through here too, where it is not installed.
  if (specifier === 'typescript') return undefined;
  const project = projectOf(importer);
  if (project === undefined) return undefined;
  const { ts, options } = project;
  const found = ts.resolveModuleName(specifier, importer, options, ts.sys).resolvedModule?.resolvedFileName;
  return found === undefined || /\.d\.[cm]?ts$/.test(found) ? undefined : resolve(found);
}
