import { lostClassListeners } from '../codec/format/lost-members';
import { packThrown } from '../codec/packet';
import { pauseThread } from '../memory/pause';
import type { WorkerStatus } from '../memory/pool/worker-status';
import { runtime } from '../platform/host';
import { garbageListeners } from '../platform/threads/garbage';
import { KeepAlive } from '../platform/threads/keep-alive';
import { holdLifeline } from '../platform/threads/lifeline';
import { OutputCapture } from '../platform/threads/output';
import { exitThread } from '../platform/threads/threads';
import type { WorkerSetup } from '../protocol/messages';
import { context } from '../task/scope';
import { WorkerLoop } from './loop';
import { WorkerScheduler } from './scheduler';
import { ScopeFollower } from './scope-follower';

/** Makes this thread a worker of the pool that started it. A failure here ends the thread, with its cause. */
export async function startWorker(setup: WorkerSetup): Promise<void> {
  if (runtime === 'deno') holdLifeline(pauseThread);
  const scheduler: WorkerScheduler = new WorkerScheduler(setup, {
    wake: () => loop.wake(),
    goOn: (afterFork) => loop.goOn(afterFork),
  });
  const loop = new WorkerLoop(scheduler, () => void retire(scheduler));
  const { worker } = scheduler;
  context.scheduler = scheduler;
  context.status = runtime === 'deno' ? withExitCheck(worker.status) : worker.status;
  context.activity = worker.activity;
  context.attention = worker.status.words;
  new KeepAlive().hold(true);
  // Ends the loop's wait now. Node 20 has no lock between another thread's doing so and this one's teardown.
  process.on('exit', () => worker.pool.workers.signalRegardless());
  for (const name of ['stdout', 'stderr'] as const) {
    const forward = (chunk: Uint8Array): void => worker.outbox.post({ type: 'output', name, chunk });
    worker.output[name] = new OutputCapture(name, forward, () => worker.status.takesTasks);
  }
  garbageListeners.add(() => worker.outbox.post({ type: 'collect' }));
  lostClassListeners.add((lost) => worker.outbox.post({ type: 'lostClass', lost }));
  context.carrier = new ScopeFollower(scheduler);
  worker.readMail();
  await runHook(scheduler, setup.onStart);
  worker.status.takesTasks = true;
  worker.outbox.post({ type: 'ready' });
  loop.beginSlice();
}

/** Deno can't end a thread from outside. Every task starts and returns through here, before its outcome is written. */
function withExitCheck(status: WorkerStatus): { runningJob: number } {
  return {
    get runningJob() {
      return status.runningJob;
    },
    set runningJob(job) {
      if (status.isAbandoned) exitThread();
      status.runningJob = job;
    },
  };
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
  const { status, outbox, output, settings } = scheduler.worker;
  status.takesTasks = false;
  // No more mail will be read, so writers stop waiting for it.
  for (const capture of Object.values(output)) capture.written(0);
  try {
    await runHook(scheduler, settings.onTermination);
  } catch (error) {
    outbox.post({ type: 'strayFailure', error: packThrown(error) });
  }
  exitThread();
}
