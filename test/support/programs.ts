import { execFile, type ExecFileOptions } from 'node:child_process';

/** Runs Node until it exits by itself. One that hangs is killed, and gives a `code` of `null`. */
export function runNode(args: string[], options: ExecFileOptions = {}) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(
      process.execPath,
      args,
      { timeout: 55_000, ...options, encoding: 'utf8' },
      (_error, stdout, stderr) => resolve({ code: child.exitCode, stdout, stderr }),
    );
  });
}
