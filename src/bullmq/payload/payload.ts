import { RejectedExecutionError, SerializationError, TaskLoadError, WorkerCrashError } from '../../errors';
import { checkDuration, describeValue, messageOf } from '../../options';
import { isRemoteShape } from '../../parallel/plan/remote-shape';
import type { Stored } from './stored-value';

/*
 * What an app and a server say to each other. A job's data is a request. The job's log holds the replies, and
 * the app's cancellation. docs/bullmq.md is the specification, and every later release reads these versions.
 */

export const VERSION = 1;
/** Only a pipeline's requests have it, so that older servers can still run all the others. */
export const PIPELINE_VERSION = 2;
/** For one value, result or `args`, as JSON. */
export const MAX_VALUE_BYTES = 32 * 2 ** 20;
/** For a job's data: a value, its `args`, and room for the rest. */
export const MAX_REQUEST_BYTES = 2 * MAX_VALUE_BYTES + 2 ** 20;
export const MAX_REQUEST_VALUES = 65_536;
/** Outcomes share a reply up to about this size. */
export const REPLY_BYTES = 2 ** 20;
/** For how long a finished job waits for an app that may be gone, in seconds. */
export const KEEP_FINISHED = { age: 3600 };

const MODES = ['call', 'map', 'fold'] as const;
export type RequestMode = (typeof MODES)[number];

export interface StoredPipeline {
  readonly shape: unknown;
  /** The names of the functions that the shape refers to by index. */
  readonly tasks: readonly string[];
}

export interface Request {
  readonly version: number;
  readonly task: string;
  readonly pipeline?: StoredPipeline;
  readonly mode: RequestMode;
  readonly timeout: number | null;
  readonly stopsAtFailure?: boolean;
  readonly args: Stored;
  readonly values: readonly Stored[];
}

/** `index` is the value's place in the request. */
export type StoredOutcome = readonly [index: number, isFulfilled: boolean, value: Stored];

export interface Reply {
  readonly version: number;
  readonly outcomes: readonly StoredOutcome[];
  /** The values that this server has not started and never will. */
  readonly returned: readonly number[];
  /** Milliseconds since the server took the job. */
  readonly elapsed: number;
}

export const CANCELLATION = 'cancel';

export function malformed(problem: string): SerializationError {
  return new SerializationError(
    `A payload from Redis is malformed: ${problem}. Keep other programs' jobs out of this queue.`,
  );
}

export function parseRequest(json: string): Request {
  const bytes = Buffer.byteLength(json);
  if (bytes > MAX_REQUEST_BYTES) {
    throw new SerializationError(`A job has ${bytes} bytes of data, and the limit is ${MAX_REQUEST_BYTES}.`);
  }
  const request = parseVersioned<Request>(json, [VERSION, PIPELINE_VERSION]);
  const { task, mode, timeout, args, values } = request;
  if (typeof task !== 'string') throw malformed('task is no string');
  if (!MODES.includes(mode as RequestMode)) throw malformed(`mode is none of ${MODES.join(', ')}`);
  if (!Array.isArray(args) || args[0] !== 'array') throw malformed('args is no stored array');
  if (!Array.isArray(values) || values.length > MAX_REQUEST_VALUES) {
    throw malformed(`values is no array of up to ${MAX_REQUEST_VALUES}`);
  }
  try {
    if (timeout !== null) checkDuration('timeout', timeout ?? 'missing');
  } catch {
    throw malformed('timeout is neither null nor a duration');
  }
  const pipeline = request.version === PIPELINE_VERSION ? checkedPipeline(request) : undefined;
  return { ...(request as Request), pipeline };
}

function checkedPipeline({ pipeline, mode }: Partial<Record<keyof Request, unknown>>): StoredPipeline {
  const { shape, tasks } = Object(pipeline) as Partial<Record<keyof StoredPipeline, unknown>>;
  if (!Array.isArray(tasks) || !tasks.every((name) => typeof name === 'string'))
    throw malformed('pipeline.tasks is no list of names');
  if (mode !== 'map') throw malformed("a pipeline's mode is not map");
  if (!isRemoteShape(shape, tasks.length)) throw malformed('pipeline.shape is none that a server may run');
  return { shape, tasks };
}

export function parseReply(json: string): Reply {
  const reply = parseVersioned<Reply>(json, [VERSION]);
  const { outcomes, returned, elapsed } = reply;
  if (!Array.isArray(outcomes) || !outcomes.every(isOutcome))
    throw malformed('outcomes is no list of outcomes');
  if (!Array.isArray(returned)) throw malformed('returned is no array');
  if (typeof elapsed !== 'number') throw malformed('elapsed is no number');
  return reply as Reply;
}

function isOutcome(entry: unknown): boolean {
  return Array.isArray(entry) && entry.length === 3 && typeof entry[1] === 'boolean';
}

function parseVersioned<T>(json: string, known: number[]): Partial<Record<keyof T, unknown>> {
  let payload: { version?: unknown };
  try {
    payload = Object(JSON.parse(json)) as object;
  } catch {
    throw malformed('it is not JSON');
  }
  if (typeof payload.version !== 'number') throw malformed('it has no format version');
  if (known.includes(payload.version)) return payload as Record<keyof T, unknown>;
  throw new SerializationError(
    `A payload from Redis has format version ${describeValue(payload.version)}, and this release of ` +
      `forkjoin-rx reads version ${known.join(' or ')}. Upgrade the servers first, and then the apps.`,
  );
}

/** BullMQ keeps only the message of the error that fails a job, so the code goes into it. */
export function failedReasonOf(error: unknown): string {
  const { code } =
    error instanceof TaskLoadError || error instanceof SerializationError ? error : { code: '' };
  return code === '' ? messageOf(error) : `${code}: ${messageOf(error)}`;
}

/** BullMQ's own words for a job whose servers died too often. */
const STALLED = 'job stalled more than allowable limit';

export function errorOf(failedReason: string, taskName: string): Error {
  if (failedReason === STALLED) {
    return new WorkerCrashError(
      `Every server that ran this value of ${taskName} died or fell silent. See their logs for why.`,
    );
  }
  const [, code, message] = /^(\w+): (.*)$/s.exec(failedReason) ?? [];
  if (code === 'ERR_TASK_LOAD') return new TaskLoadError(message);
  if (code === 'ERR_SERIALIZATION') return new SerializationError(message);
  return new RejectedExecutionError(`A server could not run a job of ${taskName}: ${failedReason}`);
}
