import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** The one name of a module, from its `import.meta.url` or `__filename`; `undefined` if it is neither. */
export function modulePath(location: string): string | undefined {
  if (location.startsWith('file:')) return fileURLToPath(location);
  return isAbsolute(location) ? location : undefined;
}

/** Evaluates a module on this thread. */
export async function loadModule(path: string): Promise<void> {
  if (!/\.[cm]?tsx?$/.test(path)) {
    await import(pathToFileURL(path).href);
    return;
  }
  const require = createRequire(path);
  if (!('.ts' in require.extensions)) {
    (require('ts-node') as { register(options: object): void }).register({ transpileOnly: true });
  }
  require(path);
}
