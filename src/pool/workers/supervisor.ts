import { withdrawThread } from '../../channel/shared/dead-threads';
import { noteLostClass } from '../../codec/format/lost-members';
import { packThrown, unpack } from '../../codec/packet';
import { WorkerCrashError } from '../../errors';
import { idAfter } from '../../ids';
import type { PoolMemory } from '../../memory/pool/pool-memory';
import { anyIsBlocked, type Attention, countAble, NO_JOB } from '../../memory/pool/worker-status';
import { messageOf } from '../../options';
import { withoutContext } from '../../platform/caller-context';
import { countSharedBytes, garbageListeners, provokeCollection } from '../../platform/threads/garbage';
import { shielded } from '../../platform/threads/guards';
import type { WorkerOptions } from '../../platform/threads/spawn';
import { portPair } from '../../platform/threads/threads';
import { clearTimeout, now, setTimeout, type Timer } from '../../platform/time';
import type { Mail, PoolNotice, WorkerSettings } from '../../protocol/messages';
import type { TaskDefinition } from '../../task/definition/definition';
import { Announcements, type Audience } from './announcements';
import { cannotLoad, cannotStart, StartupFailures } from './startup-failures';
import { type HandleListener, WorkerHandle } from './worker-handle';

/** Workers' ids fit in 16 bits, and 0 is the caller. */
const LAST_WORKER_ID = 0xffff;
/** Milliseconds between looks for spares to retire, and before another try at starting workers that can't. */
const REVIEW_INTERVAL = 1000;

interface SupervisorSettings extends Omit<WorkerSettings, 'onStart' | 'onTermination'> {
  readonly idleTimeout: number;
  readonly workerOptions: WorkerOptions;
  readonly onStart: TaskDefinition | undefined;
  readonly onTermination: TaskDefinition | undefined;
}

export interface SupervisorListener {
  report: HandleListener['report'];
  /** Fails the jobs that a worker had, and gives how many. */
  workerEnded(worker: WorkerHandle, error: Error): number;
  /** Fails the submissions that no worker has claimed: all, or those of one task. */
  giveUp(error: Error, task: number | undefined): void;
  /** A failure that has no job to reject. */
  strayFailure(error: unknown): void;
  readonly hasWork: boolean;
  /** The set of workers has changed. */
  changed(): void;
}

/** Starts, replaces and retires a pool's workers. */
export class Supervisor implements HandleListener, Audience {
  /** Replaced, never changed, so that it can be gone through while workers start. */
  workers: readonly WorkerHandle[] = [];
  readonly announcements: Announcements;
  readonly report: HandleListener['report'];
  /** Some of the first `parallelism` places are empty. */
  isShort = true;
  private readonly workerSettings: WorkerSettings;
  private lastWorkerId = 0;
  private pastSteals = 0;
  private pastWork = 0;
  private readonly startupFailures = new StartupFailures();
  /** New workers die but old ones work, so none is started until the next review. */
  private isCoolingDown = false;
  private hasEverCooledDown = false;
  private isDismissed = false;
  private review: Timer | undefined;

  constructor(
    private readonly settings: SupervisorSettings,
    private readonly memory: PoolMemory,
    private readonly listener: SupervisorListener,
  ) {
    this.report = listener.report;
    this.announcements = new Announcements(this);
    const { parallelism, maximumPoolSize, asyncMode, checkIsolation, recordTiming, recycleAfter } = settings;
    const { onStart, onTermination } = settings;
    this.workerSettings = {
      parallelism,
      maximumPoolSize,
      asyncMode,
      checkIsolation,
      recordTiming,
      recycleAfter,
      onStart: onStart && this.announceForGood(onStart),
      onTermination: onTermination && this.announceForGood(onTermination),
    };
  }

  get stealCount(): number {
    return this.workers.reduce((count, worker) => count + worker.status.steals, this.pastSteals);
  }

  /** The milliseconds that all workers, past and present, have spent in tasks. */
  workedUntil(time: number): number {
    return this.workers.reduce((sum, { status }) => sum + status.workedUntil(time), this.pastWork);
  }

  /** The first `parallelism` workers, by index, starting any that are missing. */
  regulars(): WorkerHandle[] {
    this.isShort = false;
    return Array.from(
      { length: this.settings.parallelism },
      (_, index) => this.at(index) ?? this.start(index),
    );
  }

  /** For when there is work: starts the regular workers that are missing, and spares for blocked ones. */
  staff(): void {
    if (this.isDismissed || (this.isCoolingDown && this.workers.length > 0)) return;
    if (this.isShort) this.regulars();
    const { parallelism, maximumPoolSize } = this.settings;
    const stayingCount = (): number => this.workers.filter(({ status }) => !status.isRetiring).length;
    while (this.ableCount() < parallelism && stayingCount() < maximumPoolSize) {
      let index = parallelism;
      while (this.at(index) !== undefined) index++;
      this.start(index);
      this.scheduleReview();
    }
  }

  mailAll(mail: Mail, except?: readonly number[]): void {
    for (const worker of this.workers) {
      const isTooLate = worker.status.isRetiring && mail.type === 'task';
      if (!isTooLate && !except?.includes(worker.workerId)) worker.mailbox.send(mail);
    }
    this.memory.workers.signal();
  }

  alertAll(attention: Attention): void {
    for (const worker of this.workers) worker.status.raise(attention);
    this.memory.workers.signal();
  }

  retireAll(): void {
    for (const worker of this.workers) worker.status.retire();
    this.isShort = true;
    this.memory.workers.signal();
  }

  replaceWorkers(): void {
    this.retireAll();
    if (this.listener.hasWork) this.staff();
  }

  /** Resolves when today's workers have ended and their replacements are ready. */
  async recycle(): Promise<void> {
    const old = this.workers;
    if (old.length === 0) return;
    this.retireAll();
    this.announcements.workersRecycled();
    const ready = this.regulars().map(async (worker) => {
      const failure = await worker.ready;
      if (failure !== undefined) throw failure;
    });
    await Promise.all([...ready, ...old.map((worker) => worker.ended)]);
  }

  /** Retires every worker for good. */
  dismiss(): void {
    this.isDismissed = true;
    clearTimeout(this.review);
    this.retireAll();
  }

  notice(worker: WorkerHandle, notice: PoolNotice): void {
    switch (notice.type) {
      case 'shared':
        worker.shares.add(notice.share.id);
        return this.announcements.post(notice.share, [worker.workerId, ...notice.told]);
      case 'collect':
        provokeCollection();
        return this.mailAll({ type: 'collect' }, [worker.workerId]);
      case 'unshare':
        worker.shares.delete(notice.id);
        return this.announcements.retract(notice.id);
      case 'output':
        return shielded(() => worker.output[notice.name].write(notice.chunk));
      case 'wantsMail':
        return worker.mailbox.sendWithheld();
      case 'wantsPeers':
        return worker.introductions.sendHeld();
      case 'ready':
        return worker.onReady();
      case 'wornOut':
        this.isShort = true;
        return this.staff();
      case 'wantsSpare':
        return this.staff();
      case 'loadFailed':
        if (!worker.status.isRetiring) this.announcements.loadFailed(notice.module, notice.stillWanted);
        return;
      case 'entryStopped':
        if (this.announcements.entryStopped()) this.listener.strayFailure(unpack(notice.error));
        return;
      case 'lostClass':
        return noteLostClass(notice.lost);
      case 'strayFailure':
        return this.listener.strayFailure(unpack(notice.error));
      case 'cleanUpOnExit':
        return void worker.exitCleanups.set(notice.id, notice.buffer);
      case 'cleanUpRevoked':
        return void worker.exitCleanups.delete(notice.id);
    }
  }

  private at(index: number): WorkerHandle | undefined {
    return this.workers.find(
      ({ status, index: own }) => own === index && !status.isRetiring && !status.isAbandoned,
    );
  }

  private ableCount(workers = this.workers): number {
    const statuses = workers.map((worker) => worker.status);
    return countAble(statuses, anyIsBlocked(statuses));
  }

  private readonly collectInWorkers = (): void => this.mailAll({ type: 'collect' });

  private announceForGood(hook: TaskDefinition): number {
    const announced = this.announcements.task(hook);
    announced.uses++;
    return announced.task;
  }

  /** A thread and its ports would keep the context that they were made in. */
  private start(index: number): WorkerHandle {
    return withoutContext(() => this.spawn(index));
  }

  private spawn(index: number): WorkerHandle {
    const inUse = new Set(this.workers.flatMap((peer) => [peer.workerId, ...peer.introductions.reservedIds]));
    this.lastWorkerId = idAfter(this.lastWorkerId, inUse, LAST_WORKER_ID);
    const worker = new WorkerHandle(this.lastWorkerId, index, this.startupFailures.round, this.memory, this);
    for (const peer of this.workers) {
      const [near, far] = portPair();
      worker.introductions.joined({ ...peer.identity, port: near });
      peer.introductions.joined({ ...worker.identity, port: far });
    }
    this.memory.workers.signal();
    for (const announcement of this.announcements.all) worker.mailbox.send(announcement);
    this.workers = [...this.workers, worker];
    garbageListeners.add(this.collectInWorkers);
    worker.start(this.workerSettings, this.settings.workerOptions, (cause) => this.ended(worker, cause));
    return worker;
  }

  private ended(worker: WorkerHandle, exitCause: unknown): void {
    const { status, workerId, thread } = worker;
    const cause = worker.killReason ?? exitCause;
    const error = new WorkerCrashError(`A worker died: ${messageOf(cause)}`, { cause });
    this.workers = this.workers.filter((other) => other !== worker);
    this.pastSteals += status.steals;
    this.pastWork += status.workedUntil(now());
    this.isShort ||= worker.index < this.settings.parallelism;
    // Before anything that runs the user's code, which may start a worker that has never heard of this one.
    const packet = packThrown(error);
    for (const peer of this.workers) peer.introductions.left(workerId, packet);
    this.memory.workers.signal();
    worker.drainAndClose();
    worker.onReady(cannotStart(cause));
    worker.onEnded();
    if (this.workers.length === 0) garbageListeners.delete(this.collectInWorkers);
    countSharedBytes(worker.residentBytes);
    for (const id of worker.shares) this.announcements.retract(id);
    if (thread !== undefined)
      for (const buffer of worker.exitCleanups.values()) withdrawThread(buffer, thread.id);
    const lostJobs = this.listener.workerEnded(worker, error);
    // It may have died between advancing an event count and notifying its sleepers.
    this.memory.workers.signalRegardless();
    this.memory.caller.signalRegardless();

    const failedToStart = !status.isRetiring && this.judgeCrash(worker, error, lostJobs);
    if (!failedToStart && (lostJobs > 0 || worker.hasWorked)) this.startupFailures.reset();
    const hasRetired = status.isRetiring && worker.killReason === undefined;
    if (this.listener.hasWork || !(failedToStart || hasRetired)) this.staff();
    this.listener.changed();
  }

  /** Makes sure that somebody hears of a crash. Gives whether the worker died before it was of any use. */
  private judgeCrash(worker: WorkerHandle, crash: WorkerCrashError, lostJobs: number): boolean {
    const { status } = worker;
    const hasWorked = lostJobs > 0 || worker.hasWorked;
    if (!hasWorked || (status.loadingTask !== 0 && status.runningJob === NO_JOB)) {
      if (this.startupFailures.count(worker.round)) this.stopTrying(status.loadingTask, crash.cause);
      return true;
    }
    const wasIdle = lostJobs === 0 && status.runningJob === NO_JOB && status.suspended === 0;
    if (wasIdle) this.listener.strayFailure(crash);
    return false;
  }

  private stopTrying(loadingTask: number, cause: unknown): void {
    if (loadingTask !== 0 && loadingTask !== this.workerSettings.onStart) {
      return this.listener.giveUp(cannotLoad(cause), loadingTask);
    }
    const proven = this.workers.filter((worker) => worker.hasWorked);
    if (this.ableCount(proven) === 0) return this.listener.giveUp(cannotStart(cause), undefined);
    this.isCoolingDown = true;
    this.scheduleReview();
    if (this.hasEverCooledDown) return;
    this.hasEverCooledDown = true;
    this.listener.strayFailure(cannotStart(cause));
  }

  private scheduleReview(): void {
    if (this.isDismissed) return;
    const delay = Math.min(REVIEW_INTERVAL, this.settings.idleTimeout + 10);
    this.review ??= withoutContext(() => setTimeout(() => this.reviewWorkers(), delay).unref());
  }

  private reviewWorkers(): void {
    const { parallelism } = this.settings;
    this.review = undefined;
    this.isCoolingDown = false;
    const spares = this.workers.filter((worker) => worker.index >= parallelism).reverse();
    for (const { status } of spares) {
      if (status.runningJob === NO_JOB && this.ableCount() > parallelism) status.retire();
    }
    this.memory.workers.signal();
    if (this.listener.hasWork) this.staff();
    if (spares.some(({ status }) => !status.isRetiring)) this.scheduleReview();
  }
}
