import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isTypeScript } from '../../files';
import type { Runner } from '../../host';
import { compileFile } from './compile';
import { isLocating } from './packages';
import { resolveAsRunner, resolveInProject } from './project';

/*
 * Node's module customisation hooks, for TypeScript. They serve both of its interfaces: `registerHooks`, where
 * `next` is synchronous, and the older `register`, which loads this file on a thread of its own.
 */

export interface HookSettings {
  readonly runner?: Runner;
  /** Otherwise Node strips the types. */
  readonly compiles: boolean;
}

interface HookContext {
  readonly parentURL?: string;
  readonly conditions?: readonly string[];
  readonly importAttributes?: { readonly type?: string };
}

type Next = (subject: string, context: HookContext) => unknown;

let settings: HookSettings = { compiles: false };

export function initialize(given: HookSettings): void {
  settings = given;
}

export function resolve(specifier: string, context: HookContext, next: Next): unknown {
  const { parentURL } = context;
  if (!parentURL?.startsWith('file:') || isBuiltin(specifier) || isLocating())
    return next(specifier, context);
  const importer = fileURLToPath(parentURL);
  const found = (path: string): object => ({ url: pathToFileURL(path).href, shortCircuit: true });
  const recover = (error: unknown): unknown => {
    const path = resolveInProject(specifier, importer);
    if (path === undefined) throw error;
    return found(path);
  };
  const path = resolveAsRunner(specifier, importer, settings.runner);
  if (path !== undefined) return found(path);
  try {
    const resolved = next(specifier, context);
    return resolved instanceof Promise ? resolved.catch(recover) : resolved;
  } catch (error) {
    return recover(error);
  }
}

export function load(url: string, context: HookContext, next: Next): unknown {
  if (!url.startsWith('file:') || context.conditions?.includes('require')) return next(url, context);
  const path = fileURLToPath(url);
  const isBareJson = path.endsWith('.json') && context.importAttributes?.type === undefined;
  if (!isBareJson && !(settings.compiles && isTypeScript(path))) return next(url, context);
  const source = isBareJson ? jsonAsModule(path) : compileFile(path, 'module', settings.runner);
  return { format: 'module', source, shortCircuit: true };
}

/** Runners import JSON with no attribute, and give its keys as exports. */
function jsonAsModule(path: string): string {
  const text = readFileSync(path, 'utf8').trim();
  const keys = text.startsWith('{') ? Object.keys(JSON.parse(text) as object) : [];
  const exports = keys
    .filter((key) => key !== 'default')
    .map((key) => JSON.stringify(key))
    .map((key, at) => `const key${at} = json[${key}]; export { key${at} as ${key} };`);
  return [`const json = JSON.parse(${JSON.stringify(text)}); export default json;`, ...exports].join('\n');
}
