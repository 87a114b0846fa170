import { reserveStack } from '../../platform/threads/stack';
import { allResults, isThenable } from '../../promises';
import type { TaskDefinition } from '../definition/definition';
import { context, type Scope } from '../scope';
import { checkRoomToJoin } from './depth';
import { argumentsOf, cancelAll, Fork, forkStack, type Input } from './fork';
import { ForkState } from './fork-state';
import { ImmediateFork } from './immediate-fork';
import { isolatedFork } from './isolation';

/** While nothing more would be published, this many forks go by before the scheduler is asked again. */
const FREE_FORKS = 128;
/** An `invokeAll` of this many is published whatever the budget says. */
const WIDE = 16;

/** `direct` is the task as a plain function, for use outside a pool. */
export function forkTask(
  task: TaskDefinition,
  direct: TaskDefinition['run'],
  input: Input,
): Fork | ImmediateFork {
  if (--context.freeForks < 0 || context.attention[0] !== 0) return forkSlowly(task, direct, input);
  const scope = context.scope as Scope;
  const fork = new Fork(task, input, scope);
  forkStack.push(fork);
  scope.pending++;
  return fork;
}

/** The task as a function that gives its result, for use inside a scope. A completer's `run` only starts it. */
export function callableOf(task: TaskDefinition): TaskDefinition['run'] {
  if (task.kind !== 'completer') return task.run;
  const call = (...args: unknown[]): unknown => forkTask(task, call, args).join();
  return call;
}

function forkSlowly(task: TaskDefinition, direct: TaskDefinition['run'], input: Input): Fork | ImmediateFork {
  context.freeForks = 0;
  const scope = context.liveScope;
  if (scope === undefined) return new ImmediateFork(() => direct(...argumentsOf(input)));
  scope.throwIfCancelled();
  const { checksIsolation } = scope.scheduler;
  const fork = checksIsolation ? isolatedFork(task, argumentsOf(input), scope) : new Fork(task, input, scope);
  enqueue(fork);
  return fork;
}

/** Queues a fork of the current scope, which is watched and not cancelled. */
export function enqueue(fork: Fork): void {
  const { scope } = fork;
  forkStack.push(fork);
  scope.pending++;
  const { scheduler } = fork;
  const staysPrivate = scheduler.publish(false) && !scheduler.checksIsolation;
  context.freeForks = staysPrivate && scope === context.scope ? FREE_FORKS : 0;
  if (staysPrivate) forkStack.renew();
}

export function invokeAll(
  task: TaskDefinition,
  direct: TaskDefinition['run'],
  argLists: unknown[][],
): unknown {
  const scope = context.liveScope;
  if (scope === undefined)
    return gather(
      task,
      argLists.map((args) => direct(...args)),
    );
  if (task.kind === 'async') checkRoomToJoin(scope, task);
  // Last first: the owner then joins from the top of its stack, in list order, and thieves work from the end.
  const forks = new Array<Fork>(argLists.length);
  try {
    for (let index = argLists.length - 1; index >= 0; index--) {
      forks[index] = forkTask(task, direct, argLists[index]) as Fork;
    }
    for (const fork of forks) fork.siblings = forks;
    // A thief may have failed one while the rest were being made.
    if (scope.unjoinedFailures !== undefined && forks.some(hasFailed)) cancelAll(forks);
    if (forks.length >= WIDE) forks[0].scheduler.publish(true);
    // Async forks stay queued, to be spread over the workers. Joining would start them all on this one.
    const results = gather(task, forks.map(task.kind === 'async' ? promiseOf : resultOf));
    return results instanceof Promise ? results.catch((error) => giveUp(forks, error)) : results;
  } catch (error) {
    return giveUp(forks.filter(Boolean), error);
  }
}

const hasFailed = (fork: Fork): boolean => fork.state === ForkState.Failed;
const promiseOf = (fork: Fork): unknown => fork.promise();
const resultOf = (fork: Fork): unknown => fork.join();

function gather(task: TaskDefinition, results: unknown[]): unknown[] | Promise<unknown[]> {
  return task.kind === 'async' || results.some(isThenable) ? allResults(results) : results;
}

/** `caught` may only be the cancellation of one fork by the failure of another, so that one comes first. */
function giveUp(forks: Fork[], caught: unknown): never {
  reserveStack();
  const failed = forks.find(hasFailed);
  cancelAll(forks);
  for (const fork of forks) fork.scope.unjoinedFailures?.delete(fork);
  throw failed === undefined ? caught : failed.error;
}
