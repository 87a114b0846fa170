import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const ROOT = process.env.INTEGRATION_ROOT as string;

export const NEWEST_NODE = join(ROOT, 'newest/node_modules/node/bin/node');
export const NODES = [
  ['this Node', process.execPath],
  ['the newest Node', NEWEST_NODE],
];

const ENVIRONMENT = {
  NODE_ENV: undefined,
  JEST_WORKER_ID: undefined,
  NO_COLOR: '1',
  // No tool may call home.
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  DENO_NO_UPDATE_CHECK: '1',
  NO_UPDATE_NOTIFIER: '1',
};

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
    this.write({ 'package.json': {}, ...files });
  }

  /** The same project, run by another Node. */
  on(node: string): Project {
    return Object.create(this, { node: { value: node } });
  }

  write(files: Files) {
    for (const [file, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(file)), { recursive: true });
      writeFileSync(this.path(file), typeof content === 'string' ? content : JSON.stringify(content));
    }
  }

  remove(file: string) {
    rmSync(this.path(file), { recursive: true });
  }

  path(file: string) {
    return join(this.folder, file);
  }

  /** Runs a command until it exits by itself. One that hangs is killed, and has no status. */
  spawn(command: string, args: string[], env = {}) {
    const { status, stdout, stderr } = spawnSync(command, args, {
      cwd: this.folder,
      env: { ...process.env, ...ENVIRONMENT, ...env },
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

  /** Runs Node on a server that prints its address, until `use` has ended. Gives all that the server printed. */
  async serve(args: string[], use: (address: string) => Promise<void>, env = {}) {
    const options = { cwd: this.folder, env: { ...process.env, ...ENVIRONMENT, ...env }, detached: true };
    const server = spawn(this.node, args, options);
    const closed = once(server, 'close');
    let output = '';
    const address = new Promise<string>((resolve, reject) => {
      const read = (chunk: Buffer) => {
        const found = /http:\/\/127\.0\.0\.1:\d+\s/.exec((output += chunk));
        if (found) resolve(found[0].trim());
      };
      server.stdout.on('data', read);
      server.stderr.on('data', read);
      void closed.then(() => reject(new Error(`The server has ended:\n${output}`)));
    });
    try {
      await use(await address);
    } finally {
      // With its children, which are in its group.
      if (server.exitCode === null) process.kill(-server.pid, 'SIGKILL');
      await closed;
    }
    return output;
  }

  /** Runs a package's command, which must succeed. */
  tool(script: string, ...args: string[]) {
    return this.succeed(this.node, [join(this.packages, script), ...args]);
  }
}
