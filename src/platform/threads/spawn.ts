import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import { ownFile } from '../copies';
import { hasFlag, isEvaluating } from '../flags';
import { hostData, runtime } from '../host';
import { Lifeline } from './lifeline';
import { type Port, workerDataFor } from './threads';

/**
 * The options of Node's `Worker` that a pool passes on.
 *
 * @example
 * ```ts
 * new ForkJoinPool({ workerOptions: { resourceLimits: { maxOldGenerationSizeMb: 512 } } });
 * ```
 */
export interface WorkerOptions {
  /** The limits of each worker, in megabytes. */
  readonly resourceLimits?: {
    /** The heap for new objects. */
    readonly maxYoungGenerationSizeMb?: number;
    /**
     * The main heap, unless `--max-old-space-size` is set. A worker that fills it dies and is replaced, but one
     * large allocation past it can abort the process.
     */
    readonly maxOldGenerationSizeMb?: number;
    /** The room for generated code. */
    readonly codeRangeSizeMb?: number;
    /** The stack. By default 16, since joins nest. */
    readonly stackSizeMb?: number;
  };
  /** The workers' `process.env`, or `SHARE_ENV` of `node:worker_threads`. By default a copy of the caller's. */
  readonly env?: Readonly<Record<string, string | undefined>> | symbol;
  /** What follows the script in the workers' `process.argv`, as strings. By default what does in the caller's. */
  readonly argv?: readonly unknown[];
  /** Node's flags for the workers. By default the caller's. */
  readonly execArgv?: readonly string[];
}

export interface Thread {
  readonly id: number;
  kill(): void;
}

export interface ThreadListener {
  /** The thread has been given up, but it may still be running. It must be told to end by itself. */
  abandoned(): void;
  /** Gets what ended it, and is called once. */
  exited(cause: unknown): void;
}

const STACK_SIZE_MB = 16;

/** Starts a pool worker that doesn't keep the process alive. */
export function spawnThread(
  setup: unknown,
  port: Port,
  options: WorkerOptions,
  listener: ThreadListener,
): Thread {
  const lifeline = runtime === 'deno' ? new Lifeline() : undefined;
  const { entry, isText } = workerEntry();
  const { stackSizeMb = STACK_SIZE_MB } = options.resourceLimits ?? {};
  // By default Node passes on the flags that apply to a thread. Given a list, it throws at those that don't.
  const worker = withEnvironment(
    options.env,
    (env) =>
      new Worker(entry, {
        eval: isText,
        env: env as NodeJS.ProcessEnv | typeof SHARE_ENV | undefined,
        argv: options.argv?.slice() ?? process.argv.slice(isEvaluating() ? 1 : 2),
        execArgv: options.execArgv?.slice(),
        resourceLimits: { ...options.resourceLimits, stackSizeMb },
        workerData: { ...workerDataFor(setup), ...hostData(), lifeline: lifeline?.far },
        transferList: lifeline === undefined ? [port] : [port, lifeline.far],
      }),
  );
  const errors: unknown[] = [];
  worker.on('error', (error) => errors.push(error));
  const end = (code: number): void => {
    const cause = errors.length > 0 ? errors[0] : new Error(`The thread exited with code ${code}.`);
    if (lifeline === undefined) return listener.exited(cause);
    listener.abandoned();
    lifeline.end(() => listener.exited(cause));
  };
  worker.once('exit', end);
  worker.unref();
  return { id: worker.threadId, kill: () => (lifeline === undefined ? void worker.terminate() : end(1)) };
}

export function isSharedEnv(env: unknown): env is symbol {
  return env === SHARE_ENV;
}

function workerEntry(): { entry: string; isText: boolean } {
  // A bundler has left no file to start from, but has followed this `require`. The build writes its target.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  if (ownFile === undefined) return { entry: require('./text.js') as string, isText: true };
  const path = join(ownFile, '../worker.js');
  // Deno takes a worker's file for an ES module, whatever its package says.
  if (runtime === 'deno') return { entry: `require(${JSON.stringify(path)});`, isText: true };
  // Workers inherit this flag, and Node refuses it for an entry that is a file.
  if (!hasFlag(/--input-type\b/)) return { entry: path, isText: false };
  return { entry: `import(${JSON.stringify(pathToFileURL(path).href)});`, isText: true };
}

/**
 * Tells a ts-node that workers inherit through a flag not to check types again. Unless the user gave an `env`,
 * that goes by way of this thread's own: given one, Node throws at any `NODE_OPTIONS` that a thread can't have.
 */
function withEnvironment(env: WorkerOptions['env'], start: (env: WorkerOptions['env']) => Worker): Worker {
  if (!hasFlag(/ts-node/) || isSharedEnv(env)) return start(env);
  if (env !== undefined) return start({ ...env, TS_NODE_TRANSPILE_ONLY: 'true' });
  const before = process.env.TS_NODE_TRANSPILE_ONLY;
  process.env.TS_NODE_TRANSPILE_ONLY = 'true';
  try {
    return start(undefined);
  } finally {
    if (before === undefined) delete process.env.TS_NODE_TRANSPILE_ONLY;
    else process.env.TS_NODE_TRANSPILE_ONLY = before;
  }
}
