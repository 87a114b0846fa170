import { createRequire } from 'node:module';

let depth = 0;

/** A look for a tool goes through the hooks too, and is Node's alone to answer. */
export function isLocating(): boolean {
  return depth > 0;
}

/** Where a package resolves from the first of these files that has it installed. */
export function locate(name: string, ...origins: readonly (string | undefined)[]): string | undefined {
  for (const origin of origins) {
    depth++;
    try {
      if (origin !== undefined) return createRequire(origin).resolve(name);
    } catch (error) {
      const { code } = error as { code?: unknown };
      if (code !== 'MODULE_NOT_FOUND' && code !== 'ERR_PACKAGE_PATH_NOT_EXPORTED') throw error;
    } finally {
      depth--;
    }
  }
  return undefined;
}

/** One of the user's own packages. The library depends on no compiler. */
export function borrow<Exports>(
  name: string,
  ...origins: readonly (string | undefined)[]
): Exports | undefined {
  const path = locate(name, ...origins);
  return path === undefined ? undefined : (createRequire(path)(path) as Exports);
}
