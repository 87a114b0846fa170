import { createRequire } from 'node:module';

/** Where a package resolves from a file, if it is installed there. */
export function locate(name: string, from: string | undefined): string | undefined {
  if (from === undefined) return undefined;
  try {
    return createRequire(from).resolve(name);
  } catch (error) {
    const { code } = error as { code?: unknown };
    if (code === 'MODULE_NOT_FOUND' || code === 'ERR_PACKAGE_PATH_NOT_EXPORTED') return undefined;
    throw error;
  }
}

/** One of the user's own packages. The library depends on no compiler. */
export function borrow<Exports>(name: string, from: string | undefined): Exports | undefined {
  const path = locate(name, from);
  return path === undefined ? undefined : (createRequire(path)(path) as Exports);
}
