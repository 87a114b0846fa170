import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';

const REASONS: Record<string, string> = {
  ENOENT: 'it does not exist, or is a link to something that does not',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  ELOOP: 'it is a symlink loop',
  ENOTDIR: 'it is not a folder',
};

export function reasonFor(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return REASONS[code] ?? message;
}

/** Every regular file under `root`, following links. What can't be listed goes to `skip`; a bad `root` throws. */
export function listFiles(root: string, skip: (path: string, reason: string) => void): string[] {
  const files: string[] = [];
  const visited = new Set<string>();

  function visit(folder: string, ancestors: string[]): void {
    const real = realpathSync(folder);
    if (ancestors.includes(real)) return skip(folder, `it is a symlink loop back to ${real}`);
    if (visited.has(real)) return;
    visited.add(real);
    for (const name of readdirSync(folder).sort()) {
      const path = join(folder, name);
      try {
        const stats = statSync(path);
        if (stats.isDirectory()) visit(path, [...ancestors, real]);
        else if (stats.isFile()) files.push(path);
      } catch (error) {
        skip(path, reasonFor(error));
      }
    }
  }

  visit(root, []);
  return files;
}
