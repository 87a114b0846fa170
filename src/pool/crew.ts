import { withdrawThread } from '../channel/dead-threads';
import { packThrown, unpack } from '../codec/packet';
import { WorkerCrashError } from '../errors';
import type { PoolMemory } from '../memory/pool-memory';
import { anyIsBlocked, Attention, countAble, NO_JOB } from '../memory/worker-board';
import { messageOf } from '../options';
import { writeOutput } from '../platform/output';
import { uniqueName } from '../platform/threads';
import { clearTimeout, setTimeout, type Timer } from '../platform/time';
import type { Mail, Notice, PostedReport, WorkerSettings } from '../worker/protocol';
import { Bulletin } from './bulletin';
import { cannotLoad, cannotStart, FalseStarts } from './false-starts';
import { shielded } from './guards';
import { Member, type MemberListener } from './member';
import type { PoolSettings } from './options';

/** Tickets fit in 16 bits, and 0 is the caller. */
const LAST_TICKET = 0xffff;
/** Milliseconds between looks for spares to retire, and before another try at starting workers that can't. */
const REVIEW_INTERVAL = 1000;

export interface CrewListener {
  report: MemberListener['report'];
  /** Fails the jobs that a worker had, and gives how many. */
  workerEnded(member: Member, error: Error): number;
  /** Fails the submissions that no worker has claimed: all, or those of one task. */
  giveUp(error: Error, task: number | undefined): void;
  /** A failure that has no job to reject. */
  strayFailure(error: unknown): void;
  readonly hasWork: boolean;
  /** The set of workers has changed. */
  changed(): void;
}

/** Starts, replaces and retires a pool's workers. */
export class Crew implements MemberListener {
  /** Replaced, never changed, so that it can be gone through while workers start. */
  members: readonly Member[] = [];
  readonly bulletin: Bulletin;
  readonly report: MemberListener['report'];
  /** Some of the first `parallelism` places are empty. */
  isShort = true;
  private readonly workerSettings: WorkerSettings;
  private lastTicket = 0;
  private pastSteals = 0;
  private readonly falseStarts = new FalseStarts();
  /** New workers die but old ones work, so none is started until the next review. */
  private isCoolingDown = false;
  private hasEverCooledDown = false;
  private isDismissed = false;
  private review: Timer | undefined;

  constructor(
    private readonly settings: PoolSettings,
    private readonly memory: PoolMemory,
    private readonly listener: CrewListener,
  ) {
    this.report = listener.report;
    this.bulletin = new Bulletin(memory, (mail) => this.mailAll(mail));
    const { parallelism, maximumPoolSize, asyncMode, checkIsolation, onStart, onTermination } = settings;
    this.workerSettings = {
      poolName: uniqueName(),
      parallelism,
      maximumPoolSize,
      asyncMode,
      checkIsolation,
      onStart: onStart && this.bulletin.taskId(onStart),
      onTermination: onTermination && this.bulletin.taskId(onTermination),
    };
  }

  get stealCount(): number {
    return this.members.reduce((count, member) => count + member.board.steals, this.pastSteals);
  }

  /** The first `parallelism` workers, by index, starting any that are missing. */
  regulars(): Member[] {
    this.isShort = false;
    return Array.from(
      { length: this.settings.parallelism },
      (_, index) => this.at(index) ?? this.start(index),
    );
  }

  /** For when there is work: starts the regular workers that are missing, and spares for blocked ones. */
  staff(): void {
    if (this.isDismissed || (this.isCoolingDown && this.members.length > 0)) return;
    if (this.isShort) this.regulars();
    const { parallelism, maximumPoolSize } = this.settings;
    while (this.ableCount() < parallelism && this.members.length < maximumPoolSize) {
      let index = parallelism;
      while (this.at(index) !== undefined) index++;
      this.start(index);
      this.scheduleReview();
    }
  }

  alertAll(attention: Attention): void {
    for (const member of this.members) member.board.raise(attention);
    this.memory.workers.signal();
  }

  retireAll(): void {
    for (const member of this.members) member.board.retire();
    this.isShort = true;
    this.memory.workers.signal();
  }

  /** Retires every worker for good. */
  dismiss(): void {
    this.isDismissed = true;
    clearTimeout(this.review);
    this.retireAll();
  }

  notice(member: Member, notice: Exclude<Notice, PostedReport>): void {
    switch (notice.type) {
      case 'task':
        return this.bulletin.post(notice);
      case 'share':
        member.shares.add(notice.id);
        return this.bulletin.post(notice);
      case 'unshare':
        member.shares.delete(notice.id);
        return this.bulletin.retract(notice.id);
      case 'output':
        return shielded(() => writeOutput(notice.name, notice.chunk));
      case 'wantsSpare':
        return this.staff();
      case 'hookFailed':
        return this.listener.strayFailure(unpack(notice.error));
      case 'will':
        return void member.wills.set(notice.id, notice.buffer);
      case 'willRevoked':
        return void member.wills.delete(notice.id);
    }
  }

  private at(index: number): Member | undefined {
    return this.members.find((member) => member.index === index && !member.board.isRetiring);
  }

  private ableCount(): number {
    const boards = this.members.map((member) => member.board);
    return countAble(boards, anyIsBlocked(boards));
  }

  private mailAll(mail: Mail): void {
    for (const member of this.members) member.mail(mail);
    this.memory.workers.signal();
  }

  private start(index: number): Member {
    do this.lastTicket = (this.lastTicket % LAST_TICKET) + 1;
    while (this.members.some((member) => member.ticket === this.lastTicket));
    const member = new Member(this.lastTicket, index, this.falseStarts.round, this);
    for (const peer of this.members) member.mail({ type: 'joined', ...peer.identity });
    for (const notice of this.bulletin.notices) member.mail(notice);
    this.mailAll({ type: 'joined', ...member.identity });
    this.members = [...this.members, member];
    member.start(this.workerSettings, this.memory.buffers, this.settings.workerOptions, (cause) =>
      this.ended(member, cause),
    );
    return member;
  }

  private ended(member: Member, exitCause: unknown): void {
    const { board, ticket, thread } = member;
    const cause = member.killReason ?? exitCause;
    const error = new WorkerCrashError(`A worker died: ${messageOf(cause)}`, { cause });
    this.members = this.members.filter((other) => other !== member);
    this.pastSteals += board.steals;
    this.isShort ||= member.index < this.settings.parallelism;
    // Before anything that runs the user's code, which may start a worker that has never heard of this one.
    this.mailAll({ type: 'left', ticket, error: packThrown(error) });
    member.drainAndClose();
    for (const id of member.shares) this.bulletin.retract(id);
    if (thread !== undefined) for (const buffer of member.wills.values()) withdrawThread(buffer, thread.id);
    const lostJobs = this.listener.workerEnded(member, error);
    // It may have died between advancing an event count and notifying its sleepers.
    this.memory.workers.signalRegardless();
    this.memory.caller.signalRegardless();

    const isFalseStart = !board.isRetiring && this.judgeCrash(member, error, lostJobs);
    if (!isFalseStart && (lostJobs > 0 || member.hasWorked)) this.falseStarts.reset();
    const hasRetired = board.isRetiring && member.killReason === undefined;
    if (this.listener.hasWork || !(isFalseStart || hasRetired)) this.staff();
    this.listener.changed();
  }

  /** Makes sure that somebody hears of a crash. Gives whether the worker died before it was of any use. */
  private judgeCrash(member: Member, crash: WorkerCrashError, lostJobs: number): boolean {
    const { board } = member;
    const hasWorked = lostJobs > 0 || member.hasWorked;
    if (!hasWorked || (board.loadingTask !== 0 && board.runningJob === NO_JOB)) {
      if (this.falseStarts.count(member.round)) this.stopTrying(board.loadingTask, crash.cause);
      return true;
    }
    const wasIdle = lostJobs === 0 && board.runningJob === NO_JOB && board.suspended === 0;
    if (wasIdle) this.listener.strayFailure(crash);
    return false;
  }

  private stopTrying(loadingTask: number, cause: unknown): void {
    if (loadingTask !== 0 && loadingTask !== this.workerSettings.onStart) {
      return this.listener.giveUp(cannotLoad(cause), loadingTask);
    }
    const proven = this.members.filter((member) => member.hasWorked).map((member) => member.board);
    if (countAble(proven, anyIsBlocked(proven)) === 0)
      return this.listener.giveUp(cannotStart(cause), undefined);
    this.isCoolingDown = true;
    this.scheduleReview();
    if (this.hasEverCooledDown) return;
    this.hasEverCooledDown = true;
    this.listener.strayFailure(cannotStart(cause));
  }

  private scheduleReview(): void {
    if (this.isDismissed) return;
    this.review ??= setTimeout(
      () => this.reviewCrew(),
      Math.min(REVIEW_INTERVAL, this.settings.idleTimeout + 10),
    ).unref();
  }

  private reviewCrew(): void {
    const { parallelism } = this.settings;
    this.review = undefined;
    this.isCoolingDown = false;
    const spares = this.members.filter((member) => member.index >= parallelism).reverse();
    for (const { board } of spares) {
      if (board.runningJob === NO_JOB && this.ableCount() > parallelism) board.retire();
    }
    this.memory.workers.signal();
    if (this.listener.hasWork) this.staff();
    if (spares.some(({ board }) => !board.isRetiring)) this.scheduleReview();
  }
}
