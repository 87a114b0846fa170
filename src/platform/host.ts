import Module from 'node:module';
import { workerData } from 'node:worker_threads';

export type TestRunner = 'jest' | 'vitest';

/** The file that each specifier means, for each file that imports. */
export type ImportMap = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** A tool with a module system of its own, which stops at the thread's edge. */
export interface Runner {
  readonly name: 'jest' | 'vite' | 'jiti';
  /** One of its files. Its compiler may be installed where only it can find that. */
  readonly file?: string;
  /** What jest has resolved. */
  readonly imports?: ImportMap;
}

/** How the caller loads code, as far as a worker doesn't inherit that with Node's flags. */
export interface Host {
  readonly testRunner?: TestRunner;
  /** Something has taught `require` to load TypeScript. */
  readonly requiresTypeScript?: boolean;
  readonly tsNode?: TsNode;
  readonly mapsStackTraces?: boolean;
}

export interface TsNode {
  /** A file from which the caller's ts-node resolves, if it was started as a command. */
  readonly command: string | undefined;
  readonly options: object;
}

interface TsNodeService {
  readonly configFilePath: string | undefined;
  readonly options: Record<string, unknown>;
}

export type Extensions = Record<string, (module: Module, path: string) => void>;

const HOST = 'forkjoin-rx:host';

/** The options that ts-node's command line can set, and that change what a file compiles to or resolves. */
const TS_NODE_OPTIONS = [
  ...['compiler', 'compilerOptions', 'swc', 'transpiler', 'require', 'cwd', 'skipProject'],
  ...['ignore', 'skipIgnore', 'scope', 'scopeDir', 'preferTsExts', 'experimentalResolver'],
];

/** `require.extensions`, which is the same object for every module. */
export const extensions = (Module as unknown as { _extensions: Extensions })._extensions;

/** `require.cache`, likewise. */
export const moduleCache = (Module as unknown as { _cache?: Record<string, unknown> })._cache ?? {};

export const runtime = (['bun', 'deno'] as const).find((name) => name in process.versions) ?? 'node';

/** What the pool that started this thread said of its own. */
export const host: Host = (workerData as Record<string, Host> | null | undefined)?.[HOST] ?? {};

/** The part of `workerData` that becomes a worker's `host`. */
export function hostData(): Record<string, Host> {
  const runner = testRunner();
  if (runner !== undefined) return { [HOST]: { testRunner: runner } };
  const requiresTypeScript = '.ts' in extensions;
  return { [HOST]: { requiresTypeScript, tsNode: tsNode(), mapsStackTraces: process.sourceMapsEnabled } };
}

/** Their environment variables won't do: a program that a test starts inherits those. */
export function testRunner(): TestRunner | undefined {
  if (Symbol.for('jest-native-promise') in globalThis) return 'jest';
  return '__vitest_worker__' in globalThis ? 'vitest' : undefined;
}

function tsNode(): TsNode | undefined {
  const key = Symbol.for('ts-node.register.instance');
  const service = (process as unknown as Record<symbol, TsNodeService | undefined>)[key];
  if (service === undefined) return undefined;
  const given = Object.entries(service.options).filter(([name]) => TS_NODE_OPTIONS.includes(name));
  return {
    command: process.execArgv.find((argument) => /ts-node[\\/]dist[\\/]/.test(argument)),
    options: { ...Object.fromEntries(given), project: service.configFilePath },
  };
}
