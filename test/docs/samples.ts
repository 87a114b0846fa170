import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const CHECKOUT = join(__dirname, '../..');

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(CHECKOUT, 'docs')).map((name) => `docs/${name}`),
].filter((page) => page.endsWith('.md'));

export interface Sample {
  /** The page and line. */
  place: string;
  entry: string;
  /** The block, and the named blocks before it on its page. */
  files: Record<string, string>;
}

export const textOf = (page: string) => readFileSync(join(CHECKOUT, page), 'utf8');

/** A `ts` block is a whole program. One that opens with a comment such as `// tasks.ts` is also that file. */
export function samplesOf(page: string): Sample[] {
  const text = textOf(page);
  const named: Record<string, string> = {};
  return Array.from(text.matchAll(/^( *)```ts\n([^]*?)^\1```$/gm), ({ 2: block, index }) => {
    const name = /^ *\/\/ ([\w-]+\.ts)\b/.exec(block)?.[1];
    if (name !== undefined) named[name] = block;
    const entry = name ?? 'sample.ts';
    return {
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      entry,
      files: { ...named, [entry]: block },
    };
  });
}
