import { dirname } from 'node:path';
import type TypeScript from 'typescript';
import { nearest } from '../../files';
import { borrow } from './packages';

/** The user's `typescript` package, and the options of the tsconfig.json that is nearest to a file. */
export interface Project {
  readonly ts: typeof TypeScript;
  readonly options: TypeScript.CompilerOptions;
}

const optionsByConfig = new Map<string, TypeScript.CompilerOptions>();

export function projectOf(path: string): Project | undefined {
  const ts = borrow<typeof TypeScript>('typescript', path);
  // From version 7 the package is a native program, with no such interface.
  if (ts?.transpileModule === undefined) return undefined;
  const config = nearest('tsconfig.json', path);
  if (config === undefined) return { ts, options: {} };
  let options = optionsByConfig.get(config);
  if (options === undefined) optionsByConfig.set(config, (options = readOptions(ts, config)));
  return { ts, options };
}

function readOptions(ts: typeof TypeScript, config: string): TypeScript.CompilerOptions {
  const json: unknown = ts.readConfigFile(config, (file) => ts.sys.readFile(file)).config;
  // Listing the project's files would be wasted.
  const system = { ...ts.sys, readDirectory: () => [] };
  return ts.parseJsonConfigFileContent(json, system, dirname(config), undefined, config).options;
}
