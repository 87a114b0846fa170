/* Programs that define a task in their entry file. Each writes a line to starts.txt whenever its start-up code runs. */

export interface EntryProgram {
  /** The first is the entry. */
  files: Record<string, string>;
  /** esbuild's, if the entry is bundled and minified. */
  bundle?: string[];
  flags?: string[];
}

const BODY = `const square = defineTask(LOCATION, (x) => x * x);
const note = (line) => fs.appendFileSync('starts.txt', line + '\\n');
const compute = (pool = commonPool()) => pool.invoke(square, 7).then(console.log, (error) => console.log(String(error)));
function main(pool) {
  note('start');
  return compute(pool);
}
`;

const cjs = (code: string, others = {}, rest = {}): EntryProgram => ({
  files: {
    'main.js': `const fs = require('node:fs');
const { commonPool, defineTask, ForkJoinPool } = require('forkjoin-rx');
${BODY.replace('LOCATION', '__filename')}${code}`,
    ...others,
  },
  ...rest,
});

const esm = (code: string, others = {}, rest = {}): EntryProgram => ({
  files: {
    'main.mjs': `import fs from 'node:fs';
import { commonPool, defineTask } from 'forkjoin-rx';
${BODY.replace('LOCATION', 'import.meta.url')}${code}`,
    ...others,
  },
  ...rest,
});

const THREADS = `require('node:worker_threads')`;
const ROLE = {
  'role.js': `module.exports = require('./threads');`,
  'threads.js': `exports.isCaller = ${THREADS}.isMainThread;
    exports.run = (start) => exports.isCaller && start();`,
};
const BY_VARIABLE = `if (!process.env.STARTED) {\n  process.env.STARTED = '1';\n  main();\n}\nconsole.assert(square);`;
const INLINED = { bundle: [] };
const EXTERNAL = { bundle: ['--packages=external'] };

/** These run as they are. */
export const GUARDED: Record<string, EntryProgram> = {
  '&&': cjs(`require.main === module && main();`),
  'a ternary': cjs(`${THREADS}.isMainThread ? main() : 0;`),
  'an early return': cjs(`if (!require('./role').isCaller) return;\nmain();`, ROLE),
  'a test inside main': cjs(`(async () => {\n  if (${THREADS}.threadId > 0) return;\n  await main();\n})();`),
  'a variable that it sets': cjs(BY_VARIABLE),
  'a variable that workers get': cjs(
    `const pool = new ForkJoinPool({ workerOptions: { env: { WORKER: '1' } } });\nprocess.env.WORKER || main(pool);`,
  ),
  'a helper module': esm(`import role from './role.js';\nrole.isCaller && main();`, ROLE),
  'es-main': esm(`import esMain from 'es-main';\nif (esMain(import.meta)) main();`),
  'its own path': esm(`const [, script] = process.argv;\nimport.meta.url.endsWith(script) && main();`),
  'a cluster': cjs(`const cluster = require('node:cluster');
if (!${THREADS}.isMainThread) return;
if (cluster.isPrimary) cluster.fork();
else main().then(() => cluster.worker.disconnect());`),
  'require.main, minified': cjs(`if (require.main === module) main();`, {}, INLINED),
  'threadId, minified': cjs(`if (${THREADS}.threadId === 0) main();`, {}, INLINED),
  'workerData, minified': cjs(`if (!${THREADS}.workerData) main();`, {}, INLINED),
  'a variable, minified': cjs(BY_VARIABLE, {}, INLINED),
  'a helper, minified': cjs(`require('./role').run(main);`, ROLE, EXTERNAL),
  'isMainThread, with a task that opens a server': cjs(`const listen = defineTask(__filename, async () => {
  await null;
  require('node:net').createServer().listen(0, '127.0.0.1').unref();
});
if (${THREADS}.isMainThread) commonPool().invoke(listen).then(() => main());`),
};

/** These run too, but nothing shows that they may, so there is a warning. */
export const DOUBTFUL: Record<string, EntryProgram> = {
  'try and catch': cjs(`try {\n  process.chdir('.');\n  main();\n} catch {}`),
  'a helper that is given main': cjs(`require('./role').run(main);`, ROLE),
  'a library that a preload drives': cjs(
    `module.exports = { main };`,
    { 'drive.js': `if (${THREADS}.isMainThread) process.nextTick(() => require('./main').main());` },
    { flags: ['-r', './drive.js'] },
  ),
  'a handler of a signal': cjs(
    `process.once('SIGUSR2', () => main());`,
    { 'signal.js': `if (${THREADS}.isMainThread) setImmediate(() => process.emit('SIGUSR2'));` },
    { flags: ['-r', './signal.js'] },
  ),
};

const SERVE = `const server = require('node:http').createServer();
const serve = (then) => server.listen(0, '127.0.0.1', () => (note('listening'), then().then(() => server.close())));`;
const BOOTSTRAP = `${SERVE}
if (process.env.VERBOSE) console.log('Starting.');
async function bootstrap() {
  note('start');
  await new Promise(setImmediate);
  serve(compute);
}
bootstrap();`;

/** No worker loads these. */
export const REFUSED: Record<string, EntryProgram> = {
  'a script': cjs(`main();`),
  'a script that awaits': esm(`await main();`),
  'a server': cjs(`${SERVE}\nnote('start');\nserve(compute);`),
  'bootstrap(), after an if': cjs(BOOTSTRAP),
  'bootstrap(), before an if': cjs(`${BOOTSTRAP}\nif (process.env.VERBOSE) console.log('Started.');`),
  'bootstrap(), minified': cjs(BOOTSTRAP, {}, EXTERNAL),
  'a later use, minified': cjs(`note('start');\nsetTimeout(compute);`, {}, INLINED),
};

/** Calls the task until it fails. */
const INSIST = `const insist = async () => {
  for (;;) await commonPool().invoke(square, 7);
};
const report = () => insist().catch((error) => error.name === 'TaskLoadError' && console.log(String(error)));`;
const DECOY = `const name = ${THREADS}.isMainThread ? 'main' : 'worker';`;

/** Workers load these, and stop them. */
export const STOPPED: Record<string, EntryProgram> = {
  'a job on a timer': cjs(
    `${INSIST}\nconst timer = setInterval(() => (clearInterval(timer), report()), 20);`,
  ),
  'a server before an if': cjs(
    `${SERVE}\nserve(compute);\nif (process.env.VERBOSE) console.log('Started.');`,
  ),
  'a server that starts late': cjs(`${DECOY}\n${SERVE}\n${INSIST}\nsetTimeout(serve, 50, report);`),
  'a server that exits if it fails': cjs(
    `${DECOY}\n${SERVE}\n${INSIST}\nnew Promise(setImmediate).then(() => serve(report)).catch(() => process.exit(1));`,
  ),
  'a server that is awaited': esm(`import { createServer } from 'node:http';
import { isMainThread } from 'node:worker_threads';
const server = createServer();
await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
note('listening');
compute().then(() => server.close());`),
  'cluster.isPrimary': cjs(`const cluster = require('node:cluster');
if (cluster.isPrimary) cluster.fork();
else compute().then(() => cluster.worker.disconnect());`),
};
