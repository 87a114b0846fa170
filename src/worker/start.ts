import { packThrown } from '../codec/packet';
import { NO_JOB } from '../memory/pool/worker-status';
import { trackContinuations } from '../platform/continuations';
import { KeepAlive } from '../platform/threads/keep-alive';
import { captureOutput } from '../platform/threads/output';
import { exitThread } from '../platform/threads/threads';
import type { WorkerSetup } from '../protocol/messages';
import { context, type Scope } from '../task/scope';
import { WorkerLoop } from './loop';
import { WorkerScheduler } from './scheduler';

/** Makes this thread a worker of the pool that started it. A failure here ends the thread, with its cause. */
export async function startWorker(setup: WorkerSetup): Promise<void> {
  const scheduler: WorkerScheduler = new WorkerScheduler(setup, () => loop.wake());
  const loop = new WorkerLoop(scheduler, () => void retire(scheduler));
  const { worker } = scheduler;
  context.scheduler = scheduler;
  context.status = worker.status;
  context.attention = worker.status.words;
  new KeepAlive().hold(true);
  captureOutput((name, chunk) => worker.outbox.post({ type: 'output', name, chunk }));
  followScopes(scheduler);
  worker.readMail();
  await runHook(scheduler, setup.onStart);
  worker.status.takesTasks = true;
  loop.beginSlice();
}

/** Gives a task its scope back after an `await`. */
function followScopes(scheduler: WorkerScheduler): void {
  const outer: (Scope | undefined)[] = [];
  trackContinuations<Scope>({
    current: () => context.scope,
    enter(scope) {
      if (outer.length === 0) scheduler.resumedScope = scope;
      outer.push(context.enter(scope));
      // A callback that has outlived its job runs under a number that may be another job's by now.
      if (scope?.hasEnded) context.status.runningJob = NO_JOB;
    },
    leave() {
      context.enter(outer.pop());
      if (outer.length > 0 || scheduler.resumedScope === undefined) return;
      scheduler.resumedScope = undefined;
      if (scheduler.publisher.queuedCount === 0) return;
      // The task awaits again, and the next callback on this thread may be a long one.
      scheduler.publish(true);
      scheduler.worker.wake();
    },
  });
}

async function runHook({ worker }: WorkerScheduler, id: number | undefined): Promise<void> {
  if (id === undefined) return;
  const task = await worker.catalog.load(id);
  try {
    await task.run();
  } catch (error) {
    throw task.explain ? task.explain(error) : error;
  }
}

async function retire(scheduler: WorkerScheduler): Promise<void> {
  const { status, outbox, settings } = scheduler.worker;
  status.takesTasks = false;
  try {
    await runHook(scheduler, settings.onTermination);
  } catch (error) {
    outbox.post({ type: 'hookFailed', error: packThrown(error) });
  }
  exitThread();
}
