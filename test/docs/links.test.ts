import { existsSync } from 'node:fs';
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
