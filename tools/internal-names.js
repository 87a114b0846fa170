/*
 * Finds the members of the library's classes that nothing outside it can know by name. A user's minifier must leave
 * every property as it is, and these are a seventh of what a page would download.
 */
const { readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const acorn = require('acorn');

const ROOT = dirname(__dirname);
/** Whatever is declared in these belongs to the public API, the language, a browser or a peer. */
const DECLARATIONS = [
  [join(ROOT, 'docs/api-report'), /\.md$/],
  [dirname(require.resolve('typescript')), /^lib\.(es(?!.*(intl|temporal))|webworker\.d).*ts$/],
  [join(ROOT, 'node_modules/rxjs/dist/types/internal'), /\.d\.ts$/],
  [join(ROOT, 'node_modules/zone.js/lib'), /^zone-impl\.d\.ts$/],
];
const DECLARED = /^\s*(?:(?:readonly|static|get|protected|private|abstract) )*(\w+)\??[(<:;]/gm;
/** In esbuild's output: a field, or the head of a method. */
const MEMBER = /\bthis\.(\w+)|^ {2}(?:static |get |set |async |\*)*(\w+)\(.*\) \{$/gm;

function declaredNames() {
  const files = DECLARATIONS.flatMap(([folder, pattern]) =>
    readdirSync(folder).flatMap((file) => (pattern.test(file) ? join(folder, file) : [])),
  );
  return files.flatMap((file) =>
    Array.from(readFileSync(file, 'utf8').matchAll(DECLARED), ([, name]) => name),
  );
}

/** A string may be used as a key, or be compiled. */
function quotedNames(code) {
  const { string, template } = acorn.tokTypes;
  const tokens = [...acorn.tokenizer(code, { ecmaVersion: 'latest', sourceType: 'module' })];
  return tokens.flatMap(
    ({ type, value }) => ([string, template].includes(type) && value.match(/^\w+$|(?<=\.)\w+/g)) || [],
  );
}

/** `modules` is the text of each file of a build. */
function internalNames(modules) {
  const known = new Set([...declaredNames(), ...modules.flatMap(quotedNames)]);
  const members = modules.flatMap((code) =>
    Array.from(code.matchAll(MEMBER), ([, field, method]) => field ?? method),
  );
  return [...new Set(members)].filter((name) => !known.has(name));
}

module.exports = { internalNames };
