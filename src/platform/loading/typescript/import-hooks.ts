import { fileURLToPath, pathToFileURL } from 'node:url';
import { isTypeScript } from '../../files';
import type { TestRunner } from '../../host';
import { compileFile } from './compile';
import { resolveSource } from './resolve';

/*
 * Node's module customisation hooks, for TypeScript. They serve both of its interfaces: `registerHooks`, where
 * `next` is synchronous, and the older `register`, which loads this file on a thread of its own.
 */

interface HookContext {
  readonly parentURL?: string;
  readonly conditions?: readonly string[];
}

type Next = (subject: string, context: HookContext) => unknown;

let runner: TestRunner | undefined;

export function initialize(callerRunner: TestRunner | undefined): void {
  runner = callerRunner;
}

export function resolve(specifier: string, context: HookContext, next: Next): unknown {
  const recover = (error: unknown): unknown => {
    const { parentURL } = context;
    const path = parentURL?.startsWith('file:') && resolveSource(specifier, fileURLToPath(parentURL));
    if (!path) throw error;
    return { url: pathToFileURL(path).href, shortCircuit: true };
  };
  try {
    const resolved = next(specifier, context);
    return resolved instanceof Promise ? resolved.catch(recover) : resolved;
  } catch (error) {
    return recover(error);
  }
}

export function load(url: string, context: HookContext, next: Next): unknown {
  const path = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (!isTypeScript(path) || context.conditions?.includes('require')) return next(url, context);
  return { format: 'module', source: compileFile(path, 'module', runner), shortCircuit: true };
}
