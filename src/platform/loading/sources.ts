import { isFile, realPathOf, textOf } from '../files';
import { moduleCache, type Runner, runtime as engine, testRunner } from '../host';
import { workerSetup } from '../threads/threads';
import { importsUnderJest } from './jest-imports';
import { moduleName, pathOf } from './locations';
import { framesUnder, isFromFile, type StackFrame } from './stack-frames';
import { type Chunks, isTurbopackRuntime, withLoadedFiles } from './turbopack';

/** What a worker needs to evaluate the same code as the thread that defined a task. */
export interface ModuleSource {
  /** What to load: a path or a URL. */
  readonly location: string;
  /** Another build of the code that is running, such as the plugin's. A minifier may have named things otherwise. */
  readonly isCopy?: boolean;
  /** `location` is a bundle that holds the module. */
  readonly isBundled?: boolean;
  /** It is known to load by Node's `require`. */
  readonly isRequired?: boolean;
  readonly runner?: Runner;
  readonly chunks?: Chunks;
}

/** Where a task is being defined. */
export interface DefinitionSite {
  /** The name that every thread gives the module. */
  readonly module: string;
  readonly source: ModuleSource;
  /** The same whenever the same line of the module's top-level code leads to a definition. */
  readonly callPath: string;
}

/** Deep enough to get from a helper of the user's, through the module, to whatever is evaluating that. */
const DEPTH = 16;

const RUNNERS: readonly (readonly [Runner['name'], RegExp])[] = [
  ['jest', /[\\/]node_modules[\\/]jest-runtime[\\/]/],
  ['vite', /[\\/]node_modules[\\/]vite(st|-node)?[\\/]dist[\\/]/],
  ['jiti', /[\\/]node_modules[\\/]jiti[\\/]/],
];

/** In a worker no runner is on the stack, but its peers must load what it does in the same way. */
let imitated: Runner | undefined;

export function imitate(runner: Runner): Runner {
  return (imitated = { ...runner, imports: { ...imitated?.imports, ...runner.imports } });
}

/** Finding a module asks the file system, which once for each is enough. */
const known = new Map<string, Omit<DefinitionSite, 'callPath'>>();

/** What a worker was told to load, by location. It need not find those out from the call stack. */
const expected = new Map<string, DefinitionSite>();

export function expectModule(module: string, source: ModuleSource): void {
  if (isLoadedByNode(source)) expected.set(source.location, { module, source, callPath: '' });
}

/** Node itself evaluates a module again only once that has left `require.cache`, and an ES module never. */
export function isLoadedByNode({ runner, isCopy, isBundled }: ModuleSource): boolean {
  return engine === 'node' && runner === undefined && !isCopy && !isBundled;
}

/** `callee` is what `defineTask` or its like has called. Gives `undefined` if `location` is none. */
export function siteOf(location: string, callee: (...args: never[]) => unknown): DefinitionSite | undefined {
  return (
    expected.get(location) ?? requiredSite(location) ?? siteAt(location, framesUnder(callee, DEPTH).slice(1))
  );
}

/** If Node's `require` is evaluating that very file, the call stack has nothing to add, and is slow to read. */
function requiredSite(location: string): DefinitionSite | undefined {
  const cached = moduleCache[location] as { loaded?: boolean } | undefined;
  // jiti shares the cache, and gives its modules a `require` of their own.
  if (cached?.loaded !== false || Object.hasOwn(cached, 'require')) return undefined;
  if (engine !== 'node' || imitated !== undefined || testRunner() !== undefined) return undefined;
  return { module: realPathOf(location), source: { location, isRequired: true }, callPath: '' };
}

function siteAt(location: string, frames: readonly StackFrame[]): DefinitionSite | undefined {
  const end = frames.findIndex(({ file }) => file.startsWith('node:') || runnerAt(file) !== undefined);
  const own = end < 0 ? frames : frames.slice(0, end);
  const key = `${location}\n${own[0]?.file}`;
  let found = known.get(key);
  if (found === undefined) {
    const module = moduleName(location);
    if (module === undefined) return undefined;
    known.set(key, (found = find(module, location, own, frames)));
  }
  return { ...found, callPath: own.map(({ position }) => position).join() };
}

/** The rest of a source takes longer to work out, and only a module that a pool is given needs it. */
export function completeSource(source: ModuleSource): ModuleSource {
  const { runner, location, chunks } = source;
  if (chunks !== undefined) return { ...source, chunks: withLoadedFiles(chunks) };
  if (runner?.name !== 'jest' || workerSetup !== undefined) return source;
  return { ...source, runner: { ...runner, imports: importsUnderJest(pathOf(location)) } };
}

function find(
  module: string,
  location: string,
  own: readonly StackFrame[],
  frames: readonly StackFrame[],
): Omit<DefinitionSite, 'callPath'> {
  const path = module === location ? module : realPathOf(pathOf(location));
  const files = own.filter(isFromFile).map(({ file }) => file);
  const [caller] = files;
  const runtime = files.find(isTurbopackRuntime);
  const isAsGiven = caller === undefined || files.some((file) => file === path || realPathOf(file) === path);
  if (runtime === undefined && isAsGiven) return { module, source: { location, runner: runnerIn(frames) } };
  // Bundlers that keep modules apart put the source's path, as text, in place of `import.meta.url`.
  const bundle = realPathOf(caller);
  if (
    runtime === undefined &&
    isFile(path) &&
    !textOf(bundle).includes(JSON.stringify(location).slice(1, -1))
  )
    return { module, source: { location, runner: runnerIn(frames), isCopy: true } };
  const chunks = runtime === undefined ? undefined : { runtime, path: pathOf(location) };
  return { module: `${bundle}#${pathOf(location)}`, source: { location: bundle, isBundled: true, chunks } };
}

function runnerAt(file: string): Runner | undefined {
  const name = RUNNERS.find(([, pattern]) => pattern.test(file))?.[0];
  return name && { name, file };
}

function runnerIn(frames: readonly StackFrame[]): Runner | undefined {
  if (workerSetup !== undefined) return imitated;
  for (const { file } of frames) {
    if (file.startsWith('node:internal/modules/')) break;
    const runner = runnerAt(file);
    if (runner !== undefined) return runner;
  }
  const name = testRunner();
  return name && { name: name === 'jest' ? name : 'vite' };
}
