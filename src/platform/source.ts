import { readFileSync } from 'node:fs';

/** A module's text, or nothing if there is no such file or it may not be read. */
export function sourceOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
