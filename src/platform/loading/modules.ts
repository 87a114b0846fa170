import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isTypeScript, nearest, textOf } from '../files';
import { hasFlag } from '../flags';
import { extensions, host } from '../host';
import { isUrl, pathOf } from './locations';
import { completeTsx, installImportHooks, installRequireHooks, registerTsNode } from './typescript/install';

/** Evaluates a module on this thread, the way that the caller did. */
export async function loadModule(location: string): Promise<void> {
  const path = pathOf(location);
  if (host.mapsStackTraces) process.setSourceMapsEnabled(true);
  if (!isUrl(location) && isCommonJs(path) && tryRequire(path)) return;
  // ts-node's loader writes source maps, but applies them only on the thread that it runs on.
  if (isTypeScript(path)) process.setSourceMapsEnabled(true);
  if (needsImportHooks(path)) installImportHooks();
  else await completeTsx(path);
  await import(isUrl(location) ? location : pathToFileURL(path).href);
}

function isCommonJs(path: string): boolean {
  if (/\.[cm][jt]s$/.test(path)) return /\.c[jt]s$/.test(path);
  if (host.runner !== undefined && isTypeScript(path)) return host.runner === 'jest';
  if (host.runner === 'vitest') return false;
  const manifest = nearest('package.json', path);
  return manifest === undefined || !/"type"\s*:\s*"module"/.test(textOf(manifest));
}

/** `require` spares a worker the start of Node's other loader. False if the file is an ES module after all. */
function tryRequire(path: string): boolean {
  if (host.runner !== undefined) installRequireHooks();
  else if (!('.ts' in extensions)) {
    if (host.tsNode !== undefined) registerTsNode(host.tsNode, path);
    else if (host.requiresTypeScript || isBeyondNode(path)) installRequireHooks();
  }
  try {
    createRequire(path)(path);
    return true;
  } catch (error) {
    if ((error as { code?: unknown } | undefined)?.code === 'ERR_REQUIRE_ASYNC_MODULE') return false;
    throw error;
  }
}

function needsImportHooks(path: string): boolean {
  if (host.runner !== undefined) return host.runner === 'vitest' || isTypeScript(path);
  if (hasFlag(/^--(import|loader|experimental-loader)\b/)) return false;
  return host.requiresTypeScript || isBeyondNode(path);
}

function isBeyondNode(path: string): boolean {
  return isTypeScript(path) && !(process.features as { typescript?: unknown }).typescript;
}
