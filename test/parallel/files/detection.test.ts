import { directExecutor } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';
import { failureOf, inChunks } from './support';

type Options = Parameters<typeof parallel.csv>[1];

const pool = directExecutor();

function read(text: string, options: Options, chunkSize: number) {
  const input = inChunks(text, () => chunkSize);
  return parallel.csv<object>(input, options).with({ pool }).toArray();
}

/** The names, if there are any, and then each row, with a slash between two cells. */
function shown(rows: object[]) {
  const names = rows.length === 0 || Array.isArray(rows[0]) ? [] : [Object.keys(rows[0])];
  return [...names, ...rows.map(Object.values)].map((cells) => cells.join('/')).join(' ');
}

const ARRAYS = { header: false };

// prettier-ignore
const READ: [name: string, text: string, expected: string, options?: Options][] = [
  ['nothing', '', ''],
  ['only empty rows', '\n,,\n\n', ''],
  ['only a header', 'a;b\n', ''],
  ['only a padded title and a header', 'Sales,,\na,b,c\n', ''],
  ['one column', 'a\nx\ny\n', 'a x y'],
  ['one column with quoted commas', 'a\n"x,y"\n"z,w"\n', 'a x,y z,w'],
  ['one column with a semicolon in the middle', 'a\nx;y\nz\nw\n', 'a x;y z w'],
  ['one column with a semicolon in its last row', 'a\nx\ny\nz;w\n', 'a x y z;w'],
  ['one column with bars in rows 31 and 32', `a\n${'x\n'.repeat(29)}y|z\ny|z\nx\nx\nx\n`, `a ${'x '.repeat(29)}y|z y|z x x x`],
  ['one column of lists, given skipRows', 'a\nx;y\nz;w\n', 'a x;y z;w', { skipRows: 0 }],
  ['one column and unused ones', 'a,,\nx,,\ny,,\n', 'a x y'],
  ['an unnamed index and one column', ',a\n0,x\n1,y\n', '/a 0/x 1/y'],
  ['a quoted comma in the header of semicolons', '"a,b";c\n1,5;2\n', 'a,b/c 1,5/2'],
  ['a quoted bar in the header of commas', 'a,"b|c"\n1,"x|y"\n', 'a/b|c 1/x|y'],
  ['every field quoted', '"a";"b"\n"1,5";"x;y"\n', 'a/b 1,5/x;y'],
  ['semicolons with decimal commas', 'a;b\n1,5;2,5\n3,5;4,5\n', 'a/b 1,5/2,5 3,5/4,5'],
  ['semicolons with decimal commas and short rows', 'a;b;c\nx;1,5\ny;2,5\n', 'a/b/c x/1,5/ y/2,5/'],
  ['tabs with commas in the cells', 'a\tb\nx, y\t1\nz, w\t2\n', 'a/b x, y/1 z, w/2'],
  ['commas with a list in each row', 'a,b\n1,x|y\n2,z|w\n', 'a/b 1/x|y 2/z|w'],
  ['commas with a list and a comma at the end of each row', 'a,b\n1,x|y,\n2,z|w,\n', 'a/b 1/x|y 2/z|w'],
  ['a table of bars inside a quoted field', 'a,b\n1,"\nx|y\nx|y\nx|y\nx|y"\n', 'a/b 1/\nx|y\nx|y\nx|y\nx|y'],
  ['rows of one cell under a header of commas', 'a,b\n1\n2\n', 'a/b 1/ 2/'],
  ['titles', 'Sales\n\nBy town\na;b\n1;2\n', 'a/b 1/2'],
  ['padded titles', 'Sales,,\n,,\n,By town,\na,b,c\n1,2,3\n', 'a/b/c 1/2/3'],
  ['a quoted title of two lines', '"Sales,\nby town"\na,b\n1,2\n', 'a/b 1/2'],
  ['a title with a comma over decimal commas', 'Sales, net\na;b\nx;1,5\ny;2,5\n', 'a/b x/1,5 y/2,5'],
  ['a title, given the delimiter', 'Sales\na:b\n1:2\n', 'a/b 1/2', { delimiter: ':' }],
  ['a title of two cells, given skipRows', 'Year,2024\na,b\n1,2\n', 'a/b 1/2', { skipRows: 1 }],
  ['a skipped row of two lines over semicolons', 'To;"x\ny"\na;b\n1;2\n', 'a/b 1/2', { skipRows: 1 }],
  ['one row and no header', 'x;y\n', 'x/y', ARRAYS],
  ['ragged rows and no header', 'x\n1;2\n3;4;5\n', 'x 1/2 3/4/5', ARRAYS],
  ['decimal commas and no header', '1,5;2,5\n3;4,5\n', '1,5/2,5 3/4,5', ARRAYS],
  ['decimal commas, given the names', '1,5;2,5\n3,5;4,5\n', 'a/b 1,5/2,5 3,5/4,5', { header: ['a', 'b'] }],
];

// prettier-ignore
const REFUSED: [name: string, text: string, message: RegExp, options?: Options][] = [
  ['two delimiters that fit every row', 'a;b,c\n1;2,5\n', /line 1: Both "," and ";".*option delimiter/],
  ['decimal commas in every cell and no header', '1,5;2,5\n3,5;4,5\n', /line 1: Both/, ARRAYS],
  ['a bar in the first row alone', 'x|y\nz\nw\n', /line 1: Both "," and "\|"/, ARRAYS],
  ['one column of decimal commas', 'price\n1,5\n2,5\n', /line 2: .*skipRows/],
  ['one column of lists of any length', 'tags\nx|y\nx|y|z\nx|y|z|w\n', /line 2: .*skipRows/],
  ['one column with a comma in its last row', 'a\nx\ny\nz,w\n', /line 4: The row has 2 fields/],
  ['a long row among rows with lists', 'a,b\n1,x|y\n2,x|y\n3,4,x|y\n', /line 4: The row has 3 fields/],
  ['an unclosed quote in a skipped row', '"Sales\na,b\n1,2\n', /line 1: A quote is never closed/, { skipRows: 1 }],
  ['notes with semicolons below rows with commas', 'a,b\n1,2,3\n4,5\nx;y\nz;w\n', /line 4: Both ";" and ","/],
  ['text after a quote in a title', '\n"Big" sales\na,b\n1,2\n', /line 2: A closing quote.*skipRows/],
  ['text after a quote in a header of semicolons', 'a;"b" c\n1;2\n3;4\n', /line 1: A closing quote/],
  ['an unclosed quote in a header of semicolons', 'a;"b\n1;2\n3;4\n', /line 1: .*(quote|delimiter)/],
];

describe.each([
  ['at once', Infinity],
  ['byte by byte', 1],
])('CSV that comes %s', (_, chunkSize) => {
  test.each(READ.map((row) => [row[0], row] as const))('is read with %s', async (_, row) => {
    const [, text, expected, options] = row;
    expect(shown(await read(text, options, Math.min(chunkSize, text.length)))).toBe(expected);
  });

  test.each(REFUSED.map((row) => [row[0], row] as const))('is refused with %s', async (_, row) => {
    const [, text, message, options] = row;
    expect((await failureOf(read(text, options, Math.min(chunkSize, text.length)))).message).toMatch(message);
  });
});
