/*
 * An ESLint rule: no file imports itself by way of others, and no folder does. Imports of types count, since a
 * reader has to follow those too. The published rules for cycles pass over them.
 */
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join, relative } = require('node:path');
const ts = require('typescript');

const SOURCE = join(__dirname, '../src');
/** It exports from every layer, and the other files beside it are below them all. */
const ENTRY = join(SOURCE, 'index.ts');

const targetOf = (file, specifier) => join(file, '..', `${specifier}.ts`);

function readImports() {
  const files = readdirSync(SOURCE, { recursive: true })
    .map((name) => join(SOURCE, name))
    .filter((file) => file.endsWith('.ts') && file !== ENTRY);
  return files.flatMap((file) =>
    ts
      .preProcessFile(readFileSync(file, 'utf8'))
      .importedFiles.map(({ fileName }) => [file, targetOf(file, fileName)])
      .filter(([, target]) => existsSync(target)),
  );
}

function graphOf(imports, nodeOf) {
  const graph = new Map();
  for (const [from, to] of imports.map((files) => files.map(nodeOf))) {
    graph.set(from, (graph.get(from) ?? new Set()).add(to));
  }
  return { graph, nodeOf };
}

/** The shortest chain of imports from one node to another, if there is any. */
function chainBetween(graph, from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [node, chain] of chains) {
    if (node === to) return chain;
    for (const next of graph.get(node) ?? []) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

/** An editor keeps ESLint running while files change. */
const FRESH_FOR = 5000;
let cache = { readAt: 0 };

function currentGraphs() {
  if (Date.now() - cache.readAt > FRESH_FOR) {
    const imports = readImports();
    cache = { readAt: Date.now(), graphs: [graphOf(imports, (file) => file), graphOf(imports, dirname)] };
  }
  return cache.graphs;
}

module.exports = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    function check({ source }) {
      if (!source?.value.startsWith('.') || context.filename === ENTRY) return;
      for (const { graph, nodeOf } of currentGraphs()) {
        const [own, target] = [context.filename, targetOf(context.filename, source.value)].map(nodeOf);
        const chain = own !== target && chainBetween(graph, target, own);
        if (!chain) continue;
        const cycle = [own, ...chain].map((path) => relative(dirname(SOURCE), path)).join(' -> ');
        const message = `This import closes a cycle: ${cycle}. Move what they share to a lower file.`;
        return context.report({ node: source, message });
      }
    }
    return { ImportDeclaration: check, ExportNamedDeclaration: check, ExportAllDeclaration: check };
  },
};
