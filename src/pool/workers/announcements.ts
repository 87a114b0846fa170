import { idAfter } from '../../ids';
import type { RingCallee } from '../../memory/pool/submission-ring';
import { refuseEntry } from '../../platform/loading/entry';
import { countSent } from '../../platform/threads/garbage';
import { NO_ARGS } from '../../protocol/forms';
import type { Announcement, Mail } from '../../protocol/messages';
import type { TaskDefinition } from '../../task/definition/definition';
import {
  type CompositeReference,
  type InlineReference,
  keyOf,
  referenceTo,
  reloadCount,
  type TaskReference,
} from '../../task/definition/registry';
import { LoadRetries } from './load-retries';
import { weightOf } from './mailbox';

/** Inline functions that nothing uses are retracted, oldest first, once all of them weigh more than this. */
const INLINE_WEIGHT = 512;
/** An inline function weighs 1, and 1 more for each time that its text has this many characters. */
const CHARACTERS_PER_WEIGHT = 4096;

/** What it takes to refer to a task again. An inline function is kept as its text, and not with its closure. */
type Referent = FunctionReferent | CompositeReference<FunctionReferent>;
type FunctionReferent = TaskDefinition | InlineReference;

function referentOf(task: TaskDefinition): Referent {
  const { name, composition } = task;
  const keep = (part: TaskDefinition): FunctionReferent =>
    part.origin === undefined ? (referenceTo(part) as InlineReference) : part;
  return composition ? { name, shape: composition.shape, parts: composition.parts.map(keep) } : keep(task);
}

function currentReference(referent: Referent): TaskReference {
  const refer = (part: FunctionReferent): ReturnType<typeof referenceTo> =>
    'source' in part ? part : referenceTo(part);
  return 'parts' in referent ? { ...referent, parts: referent.parts.map(refer) } : refer(referent);
}

function modulesOf(task: TaskDefinition): string[] {
  const modules: string[] = [];
  for (const { origin } of task.composition?.parts ?? [task]) if (origin) modules.push(origin.module);
  return modules;
}

/** A task that the workers know. It is also what a direct call puts in its slot. */
export class AnnouncedTask implements RingCallee {
  readonly args = NO_ARGS;
  readonly allowance = 0;
  /** The jobs and streams that need it. Whoever gets it from `Announcements` adds one at once. */
  uses = 0;
  /** Its number may no longer stand for it, so the next use must ask again. */
  isInDoubt = false;

  constructor(
    readonly task: number,
    readonly weight: number,
    /** For a task that needs a module. */
    readonly referent?: Referent,
  ) {}
}

export interface Audience {
  /** To every worker but those with these ids. */
  mailAll(mail: Mail, except?: readonly number[]): void;
  /** Has new threads take over. The old ones finish what they have started, and hear of no more tasks. */
  replaceWorkers(): void;
}

/** What every worker must know, including one that starts later: tasks, shared buffers and streams' `args`. */
export class Announcements {
  private readonly standing = new Map<number, Announcement>();
  private lastId = 0;
  /** Those of modules stay until their modules are loaded afresh: the program's text bounds them. */
  private readonly moduleTasks = new Map<string, AnnouncedTask>();
  /** Those that were in use then. They go the next time that they are not. */
  private formerTasks: AnnouncedTask[] = [];
  private readonly retries = new LoadRetries();
  private reloads = reloadCount();
  private hasRefusedEntry = false;
  /** A broadcast may have set up state, which another module's failure is no reason to wipe. */
  workersHoldState = false;
  /** Composites are among them. */
  private readonly inlineTasks = new Map<string, AnnouncedTask>();
  private inlineWeight = 0;
  private sweepAbove = INLINE_WEIGHT;
  /** By definition, or for an inline function by the function. */
  private readonly tasksByIdentity = new WeakMap<object, AnnouncedTask>();
  private readonly shares = new Map<SharedArrayBuffer, { readonly id: number; uses: number }>();

  constructor(private readonly audience: Audience) {}

  /** In the order in which they were made. */
  get all(): Iterable<Announcement> {
    return this.standing.values();
  }

  newId(): number {
    return (this.lastId = idAfter(this.lastId, this.standing));
  }

  post(announcement: Announcement, except?: readonly number[]): void {
    this.standing.set(announcement.id, announcement);
    this.audience.mailAll(announcement, except);
  }

  retract(id: number): void {
    const announcement = this.standing.get(id);
    if (announcement === undefined) return;
    this.standing.delete(id);
    this.audience.mailAll({ type: 'retract', id, bytes: weightOf(announcement) });
  }

  /** Throws `TaskLoadError` for a function that has no text. */
  task(definition: TaskDefinition): AnnouncedTask {
    const identity = definition.origin === undefined ? definition.run : definition;
    let task = this.tasksByIdentity.get(identity);
    if (task === undefined || task.isInDoubt) {
      const modules = modulesOf(definition);
      for (const module of modules) this.refresh(module);
      task = this.taskFor(definition, modules.length > 0);
      task.isInDoubt = modules.some((module) => this.retries.hasFailed(module));
      // A composite is described anew for each run.
      if (definition.composition === undefined) this.tasksByIdentity.set(identity, task);
    }
    return task;
  }

  /** The next call of one of the module's tasks tries again. An open stream makes none, so it is `stillWanted`. */
  loadFailed(module: string, stillWanted: boolean): void {
    this.retries.noteFailure(module);
    for (const task of this.moduleTasks.values()) task.isInDoubt = true;
    if (stillWanted) this.refresh(module);
  }

  /** The workers hold start-up code that was cut short, so new ones take over, and don't load it. True the first time. */
  entryStopped(): boolean {
    if (this.hasRefusedEntry) return false;
    this.hasRefusedEntry = true;
    refuseEntry();
    this.loadAfresh();
    return true;
  }

  workersRecycled(): void {
    this.retries.workersReplaced();
    this.workersHoldState = false;
  }

  /** The text of a task's function, for an error's message. */
  textOf(id: number): string {
    const announcement = this.standing.get(id);
    if (announcement?.type !== 'task') return '';
    const { reference } = announcement;
    return 'source' in reference
      ? reference.source
      : String((this.moduleTasks.get(keyOf(reference))?.referent as TaskDefinition | undefined)?.run);
  }

  /** Gives the buffers' numbers. Each is sent to the workers once, however many jobs use it meanwhile. */
  share(buffers: readonly SharedArrayBuffer[]): number[] {
    return buffers.map((buffer) => {
      let share = this.shares.get(buffer);
      if (share === undefined) {
        share = { id: this.newId(), uses: 0 };
        this.shares.set(buffer, share);
        countSent([buffer]);
        this.post({ type: 'share', id: share.id, buffer });
      }
      share.uses++;
      return share.id;
    });
  }

  unshare(buffers: readonly SharedArrayBuffer[]): void {
    for (const buffer of buffers) {
      const share = this.shares.get(buffer);
      if (share === undefined || --share.uses > 0) continue;
      this.shares.delete(buffer);
      this.retract(share.id);
    }
  }

  /** A thread evaluates a module once, so it takes new workers to try one again, or to follow a hot reload. */
  private refresh(module: string): void {
    if (reloadCount(module) > this.reloads || (!this.workersHoldState && this.retries.takeTry(module)))
      this.loadAfresh();
  }

  /** Tasks get new numbers, so that an old worker can't claim a later call in the moment before it retires. */
  private loadAfresh(): void {
    const tasks = [...this.formerTasks, ...this.moduleTasks.values()];
    this.reloads = reloadCount();
    this.moduleTasks.clear();
    for (const [key, task] of this.inlineTasks) {
      if (task.referent === undefined) continue;
      tasks.push(task);
      this.forgetInline(key, task);
    }
    this.formerTasks = tasks.filter(({ uses }) => uses > 0);
    for (const task of tasks) {
      task.isInDoubt = true;
      const { task: id, uses, referent } = task;
      if (uses === 0) this.retract(id);
      else this.standing.set(id, { type: 'task', id, reference: currentReference(referent!) });
    }
    this.workersRecycled();
    this.audience.replaceWorkers();
  }

  private taskFor(definition: TaskDefinition, needsModule: boolean): AnnouncedTask {
    const referent = referentOf(definition);
    const reference = currentReference(referent);
    const key = keyOf(reference);
    const isInline = definition.origin === undefined;
    const tasks = isInline ? this.inlineTasks : this.moduleTasks;
    let task = tasks.get(key);
    if (task !== undefined) return task;
    if (this.inlineWeight > this.sweepAbove) this.sweep();
    const weight = isInline ? 1 + Math.floor(key.length / CHARACTERS_PER_WEIGHT) : 0;
    task = new AnnouncedTask(this.newId(), weight, needsModule ? referent : undefined);
    tasks.set(key, task);
    this.inlineWeight += task.weight;
    this.post({ type: 'task', id: task.task, reference });
    return task;
  }

  private forgetInline(key: string, task: AnnouncedTask): void {
    task.isInDoubt = true;
    this.inlineTasks.delete(key);
    this.inlineWeight -= task.weight;
  }

  private sweep(): void {
    for (const [key, task] of this.inlineTasks) {
      if (this.inlineWeight <= INLINE_WEIGHT / 2) break;
      if (task.uses > 0) continue;
      this.forgetInline(key, task);
      this.retract(task.task);
    }
    // Those in use are passed over, so the next sweep waits until it has as many to free.
    this.sweepAbove = Math.max(INLINE_WEIGHT, 2 * this.inlineWeight);
  }
}
