import { equals, iterableEquality, subsetEquality } from '@jest/expect-utils';

/* As much of jest as the suites use, for a page. `runTests()` runs them. */

const { setTimeout, clearTimeout } = globalThis;
const TIME_LIMIT = 20_000;
const tests: { name: string; body: () => unknown }[] = [];
const titles: string[] = [];
const cleanUps: (() => unknown)[] = [];

const show = (value) =>
  JSON.stringify(value, (_, part) =>
    part instanceof Error || typeof part === 'bigint' ? String(part) : part,
  )?.slice(0, 500);

function withEach(define: (title: string, body: () => unknown) => void) {
  const each = (rows) => (title: string, body) => {
    for (const row of rows) {
      const args = Array.isArray(row) ? row : [row];
      define(title.replace('$name', row.name).replace(/%[js]/, show(args[0])), () => body(...args));
    }
  };
  return Object.assign(define, { each });
}

export const describe = withEach((title, body) => {
  titles.push(title);
  body();
  titles.pop();
});

export const test = withEach(
  (title, body) => void tests.push({ name: [...titles, title].join(' > '), body }),
);

/** For every test of the page. */
export const afterEach = (cleanUp: () => unknown) => void cleanUps.push(cleanUp);

function messageThrownBy(action: () => void) {
  try {
    return void action();
  } catch (error) {
    return error.message;
  }
}

const MATCHERS = {
  toBe: Object.is,
  toEqual: (actual, expected) => equals(actual, expected, [iterableEquality]),
  toMatchObject: (actual, expected) => equals(actual, expected, [iterableEquality, subsetEquality]),
  toHaveLength: (actual, length) => actual.length === length,
  toBeInstanceOf: (actual, Class) => actual instanceof Class,
  toBeLessThan: (actual, bound) => actual < bound,
  toMatch: (actual, part) => (typeof part === 'string' ? actual?.includes(part) : part.test(actual ?? '')),
};

export function expect(actual) {
  const matchers = Object.entries(MATCHERS).map(([name, matches]) => [
    name,
    (expected) => {
      if (!matches(actual, expected)) throw new Error(`Expected ${show(actual)} ${name} ${show(expected)}`);
    },
  ]);
  return {
    ...Object.fromEntries(matchers),
    toThrow: (part) => expect(messageThrownBy(actual)).toMatch(part),
  };
}

expect.stringContaining = (part: string) => ({
  part,
  asymmetricMatch: (text) => String(text).includes(part),
});

async function runOne(body: () => unknown) {
  try {
    await body();
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

const failures: string[] = [];
addEventListener('error', ({ message }) => failures.push(`Uncaught: ${message}`));
addEventListener('unhandledrejection', ({ reason }) => failures.push(`Unhandled: ${reason}`));

globalThis.runTests = async () => {
  for (const { name, body } of tests) {
    let timer;
    const limit = new Promise((_, reject) => (timer = setTimeout(reject, TIME_LIMIT, 'It hangs.')));
    await Promise.race([runOne(body), limit]).catch((error) => failures.push(`${name}: ${error}`));
    clearTimeout(timer);
  }
  return { count: tests.length, failures };
};
