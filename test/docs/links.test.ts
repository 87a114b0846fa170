import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CHECKOUT, PAGES, textOf } from './samples';

const proseOf = (page: string) => textOf(page).replace(/```[^]*?```/g, '');

function anchorsOf(page: string) {
  return Array.from(proseOf(page).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const links = Array.from(proseOf(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g), ([, link]) => link);
  const broken = links.filter((link) => {
    const [file, anchor] = link.split('#');
    const target = file === '' ? page : join(dirname(page), file);
    return (
      !existsSync(join(CHECKOUT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor))
    );
  });
  expect(broken).toEqual([]);
});

test('the source files that the architecture page names exist', () => {
  const page = readFileSync(join(CHECKOUT, 'docs/architecture.md'), 'utf8');
  const files = Array.from(page.matchAll(/`([\w-]+(?:\/[\w-]+)+\.ts)`/g), (match) => match[1]);
  expect(files.length).toBeGreaterThan(20);
  expect(files.filter((file) => !existsSync(join(CHECKOUT, 'src', file)))).toEqual([]);
});
