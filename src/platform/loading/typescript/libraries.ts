/* The build inlines these in a file of their own, so the package needs no other, and they load only when needed. */
import * as fs from 'node:fs';
import { ResolverFactory } from 'enhanced-resolve';

export { parseTsconfig } from 'get-tsconfig';

/** In the order of Vite and jiti. jest has its own, and answers for itself. */
const EXTENSIONS = ['.mjs', '.js', '.mts', '.ts', '.jsx', '.tsx', '.cjs', '.cts', '.json'];
const SOURCES = {
  '.js': ['.js', '.ts', '.tsx'],
  '.jsx': ['.jsx', '.tsx'],
  '.mjs': ['.mjs', '.mts'],
  '.cjs': ['.cjs', '.cts'],
};

/** Gives the file that a specifier means in a folder. It throws if there is none, as for any package. */
export type Resolver = (folder: string, specifier: string) => string | false;

/** Knows of left-out extensions, `./a.js` for `a.ts`, folders, and the `paths` and `baseUrl` of a tsconfig.json. */
export function resolverFor(configFile: string | undefined, alias: Record<string, string>): Resolver {
  const resolver = ResolverFactory.createResolver({
    fileSystem: fs,
    useSyncFileSystemCalls: true,
    extensions: EXTENSIONS,
    extensionAlias: SOURCES,
    modules: [],
    exportsFields: [],
    conditionNames: ['node', 'import', 'require'],
    alias,
    tsconfig: configFile !== undefined && { configFile, references: 'auto' },
  });
  return (folder, specifier) => resolver.resolveSync({}, folder, specifier);
}
