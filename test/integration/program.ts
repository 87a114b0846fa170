import { gzipSync } from 'node:zlib';

/* The one program that every set-up must run, in each dialect. */

export interface Dialect {
  format: 'module' | 'commonjs';
  typed?: boolean;
  /** What follows a relative specifier. */
  ending?: string;
  /** The tasks' first argument, where it is not the format's usual one. */
  location?: string;
}

function syntax({ format, typed = false }: Dialect) {
  const hasImports = typed || format === 'module';
  return {
    type: (annotation: string) => (typed ? annotation : ''),
    use: (names: string, from: string) =>
      hasImports ? `import { ${names} } from '${from}';` : `const { ${names} } = require('${from}');`,
    give: (names: string) => (hasImports ? `export { ${names} };` : `module.exports = { ${names} };`),
  };
}

/** Its error is thrown on line 14, which moves up wherever a compiler's output has no source map. */
export function tasksSource(dialect: Dialect) {
  const { type, use, give } = syntax(dialect);
  const {
    format,
    ending = '.js',
    location = format === 'module' ? 'import.meta.url' : '__filename',
  } = dialect;
  return `${use('defineTask, inForkJoinPool', 'forkjoin-rx')}
${use('add', `./add${ending}`)}
${type('interface Erased {')}
${type('  x: number;')}
${type('}')}
const fib = defineTask(${location}, (n${type(": Erased['x']")})${type(': number')} => {
  if (!inForkJoinPool()) throw new Error('Not in a worker.');
  if (n < 2) return n;
  const left = fib.fork(n - 1);
  return add(fib(n - 2), left.join());
});

const fail = defineTask(${location}, function fail() {
  throw new RangeError('Failed.');
});
${give('fib, fail')}
`;
}

function addSource(dialect: Dialect) {
  const { type, give } = syntax(dialect);
  return `const add = (a${type(': number')}, b${type(': number')}) => a + b;\n${give('add')}\n`;
}

/** The plain file is large enough for workers to read it. It imports neither zlib nor streams, which the library loads late. */
function filesSource(dialect: Dialect) {
  const { type, use, give } = syntax(dialect);
  return `${use('mkdtempSync, readFileSync, rmSync, writeFileSync', 'node:fs')}
${use('tmpdir', 'node:os')}
${use('join', 'node:path')}
${use('parallel, summing', 'forkjoin-rx/parallel')}

async function readFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'files-'));
  try {
    const [plain, gzipped, output] = ['in.ndjson', 'in.csv.gz', 'out.txt'].map((name) => join(folder, name));
    writeFileSync(plain, '{"amount":2}\\n'.repeat(10000));
    writeFileSync(gzipped, '${gzipSync('name;city\nZoë;Köln\nAl;Rome\n').toString('base64')}', 'base64');
    const total = await parallel.ndjson${type('<{ amount: number }>')}(plain).collect(summing((order) => order.amount));
    const count = await parallel.csv(gzipped).map((row) => row.city).writeLines(output);
    return { total, count, written: readFileSync(output, 'utf8') };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
${give('readFiles')}
`;
}

function pipelineSource(dialect: Dialect) {
  const { type, use, give } = syntax(dialect);
  return `${use('commonPool, SharedTransferQueue', 'forkjoin-rx')}
${use('allOf, groupingBy, parallel, summing', 'forkjoin-rx/parallel')}
${use('forkJoinMap, forkJoinPipe', 'forkjoin-rx/rxjs')}
${use('lastValueFrom, of, toArray', 'rxjs')}
${use('readFiles', `./files${dialect.ending ?? '.js'}`)}
${use('fail, fib', `./tasks${dialect.ending ?? '.js'}`)}

async function pipeline() {
  const values = await lastValueFrom(
    of(10, 15, 20).pipe(
      forkJoinMap(fib),
      forkJoinMap(async (x${type(': number')}) => {
        const double = (y${type(': number')}) => y * 2;
        const { isMainThread } = await import('node:worker_threads');
        return isMainThread ? 0 : double(x);
      }),
      toArray(),
    ),
  );
  const collected = await parallel
    .range(0, 12)
    .map(fib)
    .filter((x, least) => x >= least, 5)
    .flatMap(function* (x) {
      yield x;
    })
    .collect(
      allOf({
        sums: groupingBy((x${type(': number')}) => x % 2, summing()),
        text: {
          create() {
            return '';
          },
          add(text${type(': string')}, x${type(': number')}) {
            return text + x + ';';
          },
          merge(left${type(': string')}, right${type(': string')}) {
            return left + right;
          },
        },
      }),
    );
  const piped = await lastValueFrom(of(5, 6).pipe(forkJoinPipe((all) => all.map(fib).map(async (x) => -x)), toArray()));
  const queue = new SharedTransferQueue${type('<string>')}();
  await commonPool().invoke((shared${type(': SharedTransferQueue<string>')}) => shared.offer('sent'), queue);
  const error${type(': Error')} = await commonPool().invoke(fail).then(() => new Error(), (thrown) => thrown);
  const frame = /tasks\\.\\w+:\\d+/.exec(String(error.stack))?.[0];
  return { values, sums: Array.from(collected.sums), text: collected.text, piped, files: await readFiles(), element: queue.poll(), error: error.name, frame };
}
${give('pipeline')}
`;
}

export function program(dialect: Dialect) {
  const extension = dialect.typed ? 'ts' : 'js';
  const { format, ending = '.js' } = dialect;
  return {
    'package.json': { type: format },
    [`add.${extension}`]: addSource(dialect),
    [`tasks.${extension}`]: tasksSource(dialect),
    [`files.${extension}`]: filesSource(dialect),
    [`pipeline.${extension}`]: pipelineSource(dialect),
    [`main.${extension}`]: `${syntax(dialect).use('pipeline', `./pipeline${ending}`)}
pipeline().then((result) => console.log(JSON.stringify(result)));
`,
  };
}

export const RESULT = {
  values: [110, 1220, 13530],
  sums: [
    [1, 183],
    [0, 42],
  ],
  text: '5;8;13;21;34;55;89;',
  piped: [-5, -8],
  files: { total: 20_000, count: 2, written: 'Köln\nRome\n' },
  element: 'sent',
  error: 'RangeError',
};
export const JS_RESULT = { ...RESULT, frame: 'tasks.js:14' };
export const TS_RESULT = { ...RESULT, frame: 'tasks.ts:14' };

export function tsconfig(options = {}) {
  const defaults = {
    target: 'ES2022',
    module: 'Node16',
    rootDir: '.',
    strict: true,
    types: ['node'],
    skipLibCheck: true,
  };
  return { compilerOptions: { ...defaults, ...options } };
}
