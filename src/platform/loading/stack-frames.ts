import { isAbsolute } from 'node:path';
import { pathOf } from './locations';

export interface StackFrame {
  /** A path, if the code is from a file. Otherwise something like `node:internal/modules/cjs/loader`, or empty. */
  readonly file: string;
  readonly position: string;
}

/** The frames under the innermost call of `callee`, as they run: no source map is applied. */
export function framesUnder(callee: (...args: never[]) => unknown, depth: number): StackFrame[] {
  const { stackTraceLimit } = Error;
  const prepareStackTrace: unknown = Reflect.get(Error, 'prepareStackTrace');
  const holder: { stack?: unknown } = {};
  // Where `Error` is frozen these do nothing, and there are no frames.
  Reflect.set(Error, 'stackTraceLimit', depth);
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
