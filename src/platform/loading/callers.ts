import { versionOf } from '../files';
import { workerSetup } from '../threads/threads';
import { framesUnder } from './stack-frames';

/** A file as it is at one moment. */
export interface FileVersion {
  readonly file: string;
  readonly version: string;
}

/**
 * The file that has made the innermost call of `callee`, if that can be told. It serves hot reloads, which
 * replace a worker, so none needs it.
 */
export function callerOf(callee: (...args: never[]) => unknown): FileVersion | undefined {
  if (workerSetup !== undefined) return undefined;
  const file = framesUnder(callee, 1).at(0)?.file;
  return file === undefined ? undefined : { file, version: versionOf(file) };
}
