import { isAbsolute } from 'node:path';
import { pathOf } from './locations';

/** Deep enough to get from a helper of the user's, through the module, to whatever is evaluating that. */
const DEPTH = 16;

export interface StackFrame {
  /** A path, if the code is from a file. Otherwise something like `node:internal/modules/cjs/loader`, or empty. */
  readonly file: string;
  readonly position: string;
}

/** The frames under the innermost call of `callee`, as they run: no source map is applied. */
export function framesUnder(callee: (...args: never[]) => unknown): StackFrame[] {
  const { stackTraceLimit } = Error;
  const prepareStackTrace: unknown = Reflect.get(Error, 'prepareStackTrace');
  const holder: { stack?: unknown } = {};
  // Where `Error` is frozen these do nothing, and there are no frames.
  Reflect.set(Error, 'stackTraceLimit', DEPTH);
  Reflect.set(Error, 'prepareStackTrace', (_error: unknown, sites: unknown) => sites);
  try {
    Error.captureStackTrace(holder, callee);
    return Array.isArray(holder.stack) ? (holder.stack as NodeJS.CallSite[]).map(describeSite) : [];
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  }
}

function describeSite(site: NodeJS.CallSite): StackFrame {
  const name = site.getFileName() ?? site.getScriptNameOrSourceURL() ?? '';
  return { file: pathOf(name), position: `${site.getLineNumber()}:${site.getColumnNumber()}` };
}

export function isFromFile({ file }: StackFrame): boolean {
  return isAbsolute(file);
}
