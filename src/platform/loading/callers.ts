import { versionOf } from '../files';
import { framesUnder } from './stack-frames';

/** A file as it is at one moment. */
export interface FileVersion {
  readonly file: string;
  readonly version: string;
}

/** The file that has made the innermost call of `callee`, if that can be told. */
export function callerOf(callee: (...args: never[]) => unknown): FileVersion | undefined {
  const file = framesUnder(callee).at(0)?.file;
  return file === undefined ? undefined : { file, version: versionOf(file) };
}
