/** The file that holds this code, unless a bundler has inlined the library into a file of the user's. */
export const ownFile = module.filename as string | undefined;

interface Copy<Core> {
  readonly file: string | undefined;
  readonly core: Core;
  /** It runs this thread as a pool's worker, so no other copy need even be loaded. */
  readonly isWorkers: boolean;
}

/**
 * Gives the first copy of the core that this thread loaded. A program has several when each of its bundles
 * inlines the library, and a task that one defines must be known to another's pool. The build calls this.
 */
export function shareCopy<Core>(release: string, core: Core, isWorkers: boolean): Core {
  const key = Symbol.for(release);
  const first = (globalThis as Record<symbol, Copy<Core> | undefined>)[key];
  // The same file again means that a test runner has reset its modules, and wants fresh state.
  if (first !== undefined && (ownFile === undefined || first.file !== ownFile)) return first.core;
  Object.defineProperty(globalThis, key, { value: { file: ownFile, core, isWorkers }, configurable: true });
  return core;
}
