import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const ROOT = process.env.INTEGRATION_ROOT as string;

export const NEWEST_NODE = join(ROOT, 'newest/node_modules/node/bin/node');
export const NODES = [
  ['this Node', process.execPath],
  ['the newest Node', NEWEST_NODE],
];

export type Files = Record<string, string | object>;

/** A user's project, inside one of the folders that install.js has prepared. */
export class Project {
  readonly folder: string;
  readonly packages: string;

  constructor(
    readonly node: string,
    files: Files,
    { within = 'tools', name = 'project-' } = {},
  ) {
    this.packages = join(ROOT, within, 'node_modules');
    this.folder = mkdtempSync(join(ROOT, within, name));
    for (const [file, content] of Object.entries({ 'package.json': {}, ...files })) {
      mkdirSync(dirname(this.path(file)), { recursive: true });
      writeFileSync(this.path(file), typeof content === 'string' ? content : JSON.stringify(content));
    }
  }

  path(file: string) {
    return join(this.folder, file);
  }

  /** Runs a command until it exits by itself. One that hangs is killed, and has no status. */
  spawn(command: string, args: string[], env = {}) {
    const { status, stdout, stderr } = spawnSync(command, args, {
      cwd: this.folder,
      env: { ...process.env, NODE_ENV: undefined, JEST_WORKER_ID: undefined, NO_COLOR: '1', ...env },
      encoding: 'utf8',
      timeout: 240_000,
    });
    return { status, stdout, stderr };
  }

  /** As `spawn`, for a command that must succeed. Gives both its outputs. */
  succeed(command: string, args: string[], env = {}) {
    const { status, stdout, stderr } = this.spawn(command, args, env);
    if (status !== 0) throw new Error(`${args.join(' ')} ended with ${status}:\n${stdout}\n${stderr}`);
    return { stdout, stderr };
  }

  /** Runs Node, and parses what the program prints. */
  run(args: string[], env = {}) {
    return JSON.parse(this.succeed(this.node, args, env).stdout);
  }

  /** Runs Node on a program that must fail by itself, and gives its standard error. */
  fail(args: string[]) {
    const { status, stderr } = this.spawn(this.node, args);
    expect(status).toBe(1);
    return stderr;
  }

  /** Runs a package's command, which must succeed. */
  tool(script: string, ...args: string[]) {
    return this.succeed(this.node, [join(this.packages, script), ...args]);
  }
}
