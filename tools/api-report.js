/*
 * Checks that docs/api-report describes the built declarations, so that a change to the public API shows in
 * review, and that every export has an example. With --update it rewrites the reports instead of comparing.
 */
const { mkdirSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const ts = require('typescript');
const manifest = require('../package.json');

const ROOT = dirname(__dirname);
const REPORTS = join(ROOT, 'docs/api-report');
const ENTRIES = Object.entries(manifest.exports)
  .filter(([, target]) => target.types !== undefined)
  .map(([path, { types }]) => ({ name: path === '.' ? 'index' : path.slice(2), file: join(ROOT, types) }));

function reportHolds({ name, file }, scratch, update) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(ROOT, 'package.json'),
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: { tsconfigFilePath: join(ROOT, 'tsconfig.json'), skipLibCheck: true },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: REPORTS,
        reportTempFolder: scratch,
        // A type that a signature mentions is part of the API, exported or not.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: { logLevel: 'none' } } },
    },
  });
  const messageCallback = (message) => {
    message.handled =
      !['error', 'warning'].includes(message.logLevel) || message.messageId.includes('report');
  };
  const result = Extractor.invoke(config, { localBuild: update, messageCallback });
  return update || !result.apiReportChanged;
}

function exportsWithoutExample() {
  const files = ENTRIES.map(({ file }) => file);
  const program = ts.createProgram(files, { module: ts.ModuleKind.Node16, types: [] });
  const checker = program.getTypeChecker();
  const hasExample = (symbol) => {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return target.getJsDocTags(checker).some((tag) => tag.name === 'example');
  };
  return ENTRIES.flatMap(({ name, file }) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .filter((symbol) => !hasExample(symbol))
      .map((symbol) => `${symbol.name} (${name})`),
  );
}

const scratch = mkdtempSync(join(tmpdir(), 'api-report-'));
mkdirSync(REPORTS, { recursive: true });
const stale = ENTRIES.filter((entry) => !reportHolds(entry, scratch, process.argv.includes('--update')));
rmSync(scratch, { recursive: true });

const problems = [
  ...stale.map(
    ({ name }) => `The API of ${name} has changed. If that is meant, commit what "npm run api" writes.`,
  ),
  ...exportsWithoutExample().map((name) => `${name} has no @example.`),
];
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
