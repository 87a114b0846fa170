import * as root from 'forkjoin-rx';
import * as ix from 'forkjoin-rx/ix';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { serveTasks, WebWorkerExecutor } from 'forkjoin-rx/web';
import { from as iterableFrom, toArray } from 'ix/asynciterable';
import { from, of } from 'rxjs';
import { newPool, tasks, watch } from './support';

afterEach(() => root.setDefaultExecutor(undefined));

test('what needs Node says what to use instead', async () => {
  const { ForkJoinPool, commonPool, SharedTransferQueue } = root;
  const uses = [
    () => new ForkJoinPool(),
    commonPool,
    () => new SharedTransferQueue(),
    SharedTransferQueue.attach,
  ];
  for (const use of uses) expect(use).toThrow('WebWorkerExecutor');
  expect((await watch(of(1).pipe(forkJoinMap(tasks.echo))).ended).message).toMatch('WebWorkerExecutor');
});

test('an operator takes the default executor', async () => {
  root.setDefaultExecutor(newPool());
  const [thread] = await toArray(iterableFrom([1]).pipe(ix.forkJoinMap(tasks.whichThread)));
  expect([typeof thread, thread === tasks.whichThread()]).toEqual(['number', false]);
  root.setDefaultExecutor(root.directExecutor());
  expect(watch(of(5, 6).pipe(forkJoinMap(tasks.fib))).values).toEqual([5, 8]);
});

test('tasks can be called on the page', () => {
  expect([tasks.fib(10), tasks.total(0, 10), root.inForkJoinPool()]).toEqual([55, 45, false]);
  expect(() => tasks.count.fork(1)).toThrow('generator');
});

test('channels work', async () => {
  const [first, second] = [new root.LinkedTransferQueue(), new root.LinkedTransferQueue({ capacity: 1 })];
  const selected = root.select([first, second]);
  await second.transfer('a');
  expect([(await selected).queue === second, (await selected).value]).toEqual([true, 'a']);
  expect(await first.poll({ timeout: 1 })).toBe(undefined);
  const stream = watch(from(first));
  await first.put('b');
  first.close();
  await stream.ended;
  expect(stream.values).toEqual(['b']);
});

test('one core is left to the page', () => {
  expect(newPool({ parallelism: undefined }).parallelism).toBe(
    Math.max(1, navigator.hardwareConcurrency - 1),
  );
});

test.each([
  [{ worker: 'worker.js' }, 'worker must be a function'],
  [{ tasks: { plain() {} } }, 'at least one task from defineTask'],
  [{ tasks: undefined }, 'tasks must be an object'],
  [{ parallelism: 0 }, 'parallelism must be an integer'],
  [{ killAfter: -1 }, 'killAfter must be from 0'],
  [{ size: 2 }, 'has no option "size"'],
])('the executor refuses %j', (options, message) => {
  expect(() => new WebWorkerExecutor({ tasks, worker() {}, ...options })).toThrow(message);
});

test('serveTasks refuses to run on the page', () => {
  expect(() => serveTasks({ tasks })).toThrow('must be called in a Web Worker');
});
