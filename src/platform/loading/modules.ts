import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ownFile } from '../copies';
import { isTypeScript, nearest, textOf } from '../files';
import { hasFlag } from '../flags';
import { extensions, host, type Runner, runtime } from '../host';
import { isUrl, pathOf } from './locations';
import { imitate, type ModuleSource } from './sources';
import { loadFromChunk } from './turbopack';
import type * as Hooks from './typescript/install';

/** Evaluates a module on this thread, the way that the caller did. */
export async function loadModule({
  location,
  runner: given,
  chunks,
  isRequired,
}: ModuleSource): Promise<void> {
  const path = pathOf(location);
  if (host.mapsStackTraces) process.setSourceMapsEnabled(true);
  if (chunks !== undefined) return loadFromChunk(path, chunks);
  const runner = given && imitate(given);
  if (runner?.name === 'jiti') return hooks(path).loadWithJiti(path, runner);
  // Bun and Deno compile TypeScript by themselves.
  const needsHelp = runtime === 'node';
  if (isRequired === true || (!isUrl(location) && isCommonJs(path, runner))) {
    if (needsHelp) prepareRequire(path, runner);
    if (tryRequire(path)) return;
  }
  if (needsHelp) await prepareImport(path, runner);
  await import(isUrl(location) ? location : pathToFileURL(path).href);
}

function isCommonJs(path: string, runner: Runner | undefined): boolean {
  if (/\.[cm][jt]s$/.test(path)) return /\.c[jt]s$/.test(path);
  if (runner?.name === 'vite') return false;
  if (runner?.name === 'jest' && isTypeScript(path)) return true;
  const manifest = nearest('package.json', path);
  return manifest === undefined || !/"type"\s*:\s*"module"/.test(textOf(manifest));
}

/** `require` spares a worker the start of Node's other loader. False if the file is an ES module after all. */
function tryRequire(path: string): boolean {
  try {
    createRequire(path)(path);
    return true;
  } catch (error) {
    if ((error as { code?: unknown } | undefined)?.code === 'ERR_REQUIRE_ASYNC_MODULE') return false;
    throw error;
  }
}

function prepareRequire(path: string, runner: Runner | undefined): void {
  if (runner !== undefined) return hooks(path).hookRequire({ runner, compiles: true });
  if ('.ts' in extensions) return;
  if (host.tsNode !== undefined) hooks(path).registerTsNode(host.tsNode, path);
  else if (host.requiresTypeScript || isTypeScript(path))
    hooks(path).hookRequire({ compiles: mustCompile() });
}

async function prepareImport(path: string, runner: Runner | undefined): Promise<void> {
  // ts-node's loader writes source maps, but applies them only on the thread that it runs on.
  if (isTypeScript(path)) process.setSourceMapsEnabled(true);
  if (runner !== undefined) hooks(path).hookImport({ runner, compiles: true });
  else if (hasFlag(/^--(import|loader|experimental-loader)\b/)) {
    if (hasFlag(/tsx/)) await hooks(path).completeTsx(path);
  } else if (host.requiresTypeScript || isTypeScript(path))
    hooks(path).hookImport({ compiles: mustCompile() });
}

/** Where Node strips types, only what it can't resolve is left to the hooks. */
function mustCompile(): boolean {
  return host.requiresTypeScript || !(process.features as { typescript?: unknown }).typescript;
}

/** The build makes them a file of their own, which a worker that runs plain JavaScript never reads. */
function hooks(path: string): typeof Hooks {
  const require = createRequire(ownFile ?? path);
  const sibling = ownFile ?? join(require.resolve('forkjoin-rx'), '../core/index.js');
  return require(join(sibling, '../typescript.js')) as typeof Hooks;
}
