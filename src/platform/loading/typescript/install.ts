import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import * as threads from 'node:worker_threads';
import { ownFile } from '../../copies';
import { isTypeScript } from '../../files';
import { findFlag } from '../../flags';
import { extensions, host, type TsNode } from '../../host';
import { compileFile } from './compile';
import { initialize, load, resolve } from './import-hooks';
import { borrow, locate } from './packages';
import { resolveSource } from './resolve';

/* Teaches a worker to load TypeScript. No compiler is loaded before a file needs one. */

interface Loader {
  _resolveFilename: (this: Loader, specifier: string, parent?: Module | null, ...rest: unknown[]) => string;
  registerHooks?(hooks: object): void;
}

interface CompilingModule {
  _compile(code: string, path: string): void;
}

interface Registrar {
  register(options?: object): void;
}

const loader = Module as unknown as Loader;
let hasRequireHooks = false;
let hasImportHooks = false;

/** The user's ts-node, with the caller's options. Checking the types again would take each worker seconds. */
export function registerTsNode({ command, options }: TsNode, path: string): void {
  const tsNode = borrow<Registrar>('ts-node', command) ?? borrow<Registrar>('ts-node', path);
  if (tsNode === undefined) installRequireHooks();
  else tsNode.register({ ...options, transpileOnly: true, typeCheck: false });
}

export function installRequireHooks(): void {
  if (hasRequireHooks) return;
  hasRequireHooks = true;
  for (const extension of ['.ts', '.tsx', '.cts']) extensions[extension] ??= compileInto;
  const resolveByNode = loader._resolveFilename;
  loader._resolveFilename = function (specifier, parent, ...rest) {
    try {
      return resolveByNode.call(this, specifier, parent, ...rest);
    } catch (error) {
      const importer = parent?.filename ?? '';
      const path = isTypeScript(importer) && resolveSource(specifier, importer);
      if (!path) throw error;
      return path;
    }
  };
}

function compileInto(module: Module, path: string): void {
  process.setSourceMapsEnabled(true);
  (module as unknown as CompilingModule)._compile(compileFile(path, 'commonjs', host.runner), path);
}

export function installImportHooks(): void {
  if (hasImportHooks) return;
  process.setSourceMapsEnabled(true);
  if (loader.registerHooks !== undefined) {
    initialize(host.runner);
    loader.registerHooks({ resolve, load });
  } else if (Module.register !== undefined && ownFile !== undefined) {
    Module.register('../platform/loading/typescript/import-hooks.js', pathToFileURL(ownFile), {
      data: host.runner,
    });
  } else {
    throw new Error(
      'TypeScript in an ES module needs Node 20.6 or later, and forkjoin-rx outside any bundle.',
    );
  }
  hasImportHooks = true;
}

/** tsx hooks `import` in a worker only where Node lets it tell a worker from the hooks' own thread. */
export async function completeTsx(path: string): Promise<void> {
  const flag = findFlag(/(^|=)tsx(\/esm)?$|\/tsx\/dist\/(loader|esm\/index)\.mjs$/);
  if (flag === undefined || 'isInternalThread' in threads) return;
  const api = locate('tsx/esm/api', flag.startsWith('file:') ? flag : path);
  if (api === undefined) return installImportHooks();
  // Its CommonJS twin fails to find its own hooks.
  const tsx = (await import(pathToFileURL(api.replace(/\.cjs$/, '.mjs')).href)) as Registrar;
  if (!hasImportHooks) tsx.register();
  hasImportHooks = true;
}
