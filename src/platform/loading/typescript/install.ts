import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import * as threads from 'node:worker_threads';
import { findFlag } from '../../flags';
import { extensions, type Runner, type TsNode } from '../../host';
import { compileFile } from './compile';
import { type HookSettings, initialize, load, resolve } from './import-hooks';
import { borrow, isLocating, locate } from './packages';
import { resolveAsRunner, resolveInProject } from './project';

/* Teaches a worker to load TypeScript. No compiler or resolver is loaded before a file needs one. */

// Before Node 22.15 this file is loaded again on the hooks' own thread, for these.
export { initialize, load, resolve };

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

type CreateJiti = (path: string, options: object) => { import(path: string): Promise<unknown> };

const loader = Module as unknown as Loader;
let requireSettings: HookSettings | undefined;
let hasImportHooks = false;

/** The user's ts-node, with the caller's options. Checking the types again would take each worker seconds. */
export function registerTsNode({ command, options }: TsNode, path: string): void {
  const tsNode = borrow<Registrar>('ts-node', command, path);
  if (tsNode === undefined) hookRequire({ compiles: true });
  else tsNode.register({ ...options, transpileOnly: true, typeCheck: false });
}

/** The options that the program gave its own jiti are unknown. Its aliases are most likely those of tsconfig.json. */
export async function loadWithJiti(path: string, runner: Runner): Promise<void> {
  hookRequire({ runner, compiles: false });
  await (borrow('jiti', runner.file) as CreateJiti)(path, { tsconfigPaths: true }).import(path);
}

export function hookRequire(settings: HookSettings): void {
  if (requireSettings === undefined) hookResolving();
  requireSettings = settings;
  if (settings.compiles)
    for (const extension of ['.ts', '.tsx', '.cts']) extensions[extension] ??= compileInto;
  // What Node has stripped may be an ES module, though it was required.
  if (loader.registerHooks !== undefined && settings.runner === undefined) hookImport(settings);
}

function hookResolving(): void {
  const resolveByNode = loader._resolveFilename;
  loader._resolveFilename = function (specifier, parent, ...rest) {
    const importer = isLocating() || Module.isBuiltin(specifier) ? undefined : parent?.filename;
    try {
      const path = importer && resolveAsRunner(specifier, importer, requireSettings?.runner);
      return path || resolveByNode.call(this, specifier, parent, ...rest);
    } catch (error) {
      const path = importer && resolveInProject(specifier, importer);
      if (!path) throw error;
      return path;
    }
  };
}

function compileInto(module: Module, path: string): void {
  const settings = requireSettings as HookSettings;
  process.setSourceMapsEnabled(true);
  const code = compileFile(path, 'commonjs', settings.runner);
  if (loader.registerHooks !== undefined && /^(import|export)\b/m.test(code)) hookImport(settings);
  (module as unknown as CompilingModule)._compile(code, path);
}

export function hookImport(settings: HookSettings): void {
  process.setSourceMapsEnabled(true);
  if (loader.registerHooks !== undefined) {
    initialize(settings);
    if (!hasImportHooks) loader.registerHooks({ resolve, load });
  } else if (Module.register === undefined) {
    if (settings.runner?.name !== 'jest')
      throw new Error('TypeScript in an ES module needs Node 20.6 or later.');
  } else if (!hasImportHooks || settings.runner?.name === 'jest') {
    // Registering is the only way to tell the hooks' thread what jest has resolved for another module.
    Module.register(pathToFileURL(__filename), { data: settings });
  }
  hasImportHooks = true;
}

/** tsx hooks `import` in a worker only where Node lets it tell a worker from the hooks' own thread. */
export async function completeTsx(path: string): Promise<void> {
  const flag = findFlag(/(^|=)tsx(\/esm)?$|\/tsx\/dist\/(loader|esm\/index)\.mjs$/);
  if (flag === undefined || 'isInternalThread' in threads) return;
  const api = locate('tsx/esm/api', flag.startsWith('file:') ? flag : path);
  if (api === undefined) return hookImport({ compiles: true });
  // Its CommonJS twin fails to find its own hooks.
  const tsx = (await import(pathToFileURL(api.replace(/\.cjs$/, '.mjs')).href)) as Registrar;
  if (!hasImportHooks) tsx.register();
  hasImportHooks = true;
}
