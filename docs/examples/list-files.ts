import { isUtf8 } from 'node:buffer';
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * On Linux a file's name is any bytes. Where they are not UTF-8, Node's string has U+FFFD and names no file.
 * Only such a path is kept as bytes, since strings are quicker to list and to send.
 */
export type Path = string | Buffer;

const LOST = '\uFFFD';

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

function pathsIn(folder: Path): Path[] {
  if (typeof folder === 'string') {
    const names = readdirSync(folder).sort();
    if (!names.some((name) => name.includes(LOST))) return names.map((name) => join(folder, name));
  }
  // Latin-1 has a character for each byte, so nothing is lost on the way through `join`.
  const start = Buffer.from(folder).toString('latin1');
  const paths = readdirSync(folder, 'latin1').sort();
  return paths
    .map((name) => Buffer.from(join(start, name), 'latin1'))
    .map((path) => (isUtf8(path) ? String(path) : path));
}

/** Node has already decoded an argument, so its bytes are looked for among the names that are there. */
export function fromCommandLine(text: string): Path {
  if (!text.includes(LOST) || existsSync(text)) return text;
  const matches = pathsIn(fromCommandLine(dirname(text))).filter((path) => String(path) === text);
  if (matches.length > 1)
    throw new Error(`it may mean ${matches.map(shown).join(' or ')}. Rename one of them`);
  return matches[0] ?? text;
}

/** A name that is not UTF-8 has its other bytes spelt out, as in `caf\xe9`. */
export function shown(path: Path): string {
  if (typeof path === 'string' || isUtf8(path)) return String(path);
  const spelt = (byte: string) => `\\x${byte.charCodeAt(0).toString(16)}`;
  return path.toString('latin1').replace(/[^/]+/g, (name) => {
    const bytes = Buffer.from(name, 'latin1');
    return isUtf8(bytes) ? String(bytes) : name.replace(/[\x80-\xff]/g, spelt);
  });
}

/** Every regular file under `root`, following links. What can't be listed goes to `skip`; a bad `root` throws. */
export function listFiles(root: string, skip: (path: Path, reason: string) => void): Path[] {
  const files: Path[] = [];
  const visited = new Set<string>();

  function visit(folder: Path, ancestors: string[]): void {
    const real = realpathSync.native(folder, 'buffer');
    const id = real.toString('latin1');
    if (ancestors.includes(id)) return skip(folder, `it is a symlink loop back to ${shown(real)}`);
    if (visited.has(id)) return;
    visited.add(id);
    for (const path of pathsIn(folder)) {
      try {
        const stats = statSync(path);
        if (stats.isDirectory()) visit(path, [...ancestors, id]);
        else if (stats.isFile()) files.push(path);
      } catch (error) {
        skip(path, reasonFor(error));
      }
    }
  }

  visit(fromCommandLine(root), []);
  return files;
}
