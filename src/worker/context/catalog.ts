import { TaskLoadError } from '../../errors';
import type { WorkerStatus } from '../../memory/pool/worker-status';
import { messageOf } from '../../options';
import { compose } from '../../parallel/running/compose';
import { host as caller } from '../../platform/host';
import { BUNDLER_REMEDY, type Entry, ENTRY_REMEDY } from '../../platform/loading/entry';
import { loadModule } from '../../platform/loading/modules';
import { expectModule } from '../../platform/loading/sources';
import { clearTimeout, now, setTimeout } from '../../platform/time';
import { TaskDefinition } from '../../task/definition/definition';
import { inlineTask } from '../../task/definition/inline';
import {
  keyOf,
  lookUp,
  mismatch,
  type ModuleReference,
  type TaskReference,
} from '../../task/definition/registry';
import type { Outbox } from './outbox';
import { type StartUpHost, StartUpWatch } from './start-up-watch';

/** Milliseconds. A module that takes longer to load no longer keeps the jobs of other tasks waiting. */
const PATIENCE = 250;
/** Milliseconds between reminders to the caller that jobs fail for want of a module. */
const REMINDER_INTERVAL = 1000;

/** A task that this worker has heard of. */
export interface CatalogEntry {
  readonly reference: TaskReference;
  /** A composite's. It is ready when they all are. */
  readonly parts?: readonly CatalogEntry[];
  /** The caller's number for it, if a submission has asked for it. It may have several. */
  id?: number;
  task?: TaskDefinition;
  /** `task` only throws why it could not be loaded. */
  isBroken?: boolean;
  loading?: Promise<TaskDefinition>;
  /** Its module has been loading for long, and may never finish. */
  isOverdue?: boolean;
}

export interface CatalogHost {
  readonly status: WorkerStatus;
  readonly outbox: Outbox;
  readonly settings: { readonly onStart: number | undefined };
  /** A task has become ready, or overdue. */
  wake(): void;
}

type LoadFailure = { readonly cause: unknown; readonly isMisuse: boolean } | undefined;

/** The pool's tasks, and their code on this worker. */
export class Catalog implements StartUpHost {
  private readonly byId = new Map<number, CatalogEntry>();
  /** The tasks of modules, which forks name too. */
  private readonly byKey = new Map<string, CatalogEntry>();
  private readonly loading = new Set<CatalogEntry>();
  /** Kept, because a CommonJS module that throws would be evaluated again for each of its tasks. */
  private readonly loads = new Map<string, Promise<LoadFailure>>();
  private readonly loaded = new Set<string>();
  private hasFailedToLoad = false;
  private readonly startUp: StartUpWatch;

  constructor(private readonly host: CatalogHost) {
    this.startUp = new StartUpWatch(host.outbox, this);
  }

  add(id: number, reference: TaskReference): void {
    this.byId.set(id, this.announcedEntry(reference, id));
  }

  announced(id: number): CatalogEntry | undefined {
    return this.byId.get(id);
  }

  remove(id: number): void {
    this.byId.delete(id);
  }

  entryFor(reference: TaskReference): CatalogEntry {
    const key = keyOf(reference);
    let entry = this.byKey.get(key);
    if (entry === undefined) this.byKey.set(key, (entry = { reference }));
    return entry;
  }

  /** The task if it can run now. Otherwise its module starts to load, and the host is woken when it has. */
  ready(id: number): TaskDefinition | undefined {
    const entry = this.byId.get(id);
    if (entry !== undefined && !this.resolve(entry)) void this.loadOnce(entry, id);
    return entry?.task;
  }

  isOverdue(id: number): boolean {
    const entry = this.byId.get(id);
    return (entry?.parts ?? [entry]).some((part) => part?.isOverdue === true);
  }

  /** For a thief, which leaves a task that it failed to load to the owner. In a join it can't load at all. */
  stealable(entry: CatalogEntry, mayLoad: boolean): TaskDefinition | undefined {
    if (!this.resolve(entry) && mayLoad) void this.loadOnce(entry);
    return entry.isBroken ? undefined : entry.task;
  }

  load(id: number): Promise<TaskDefinition> {
    const entry = this.byId.get(id) as CatalogEntry;
    return this.resolve(entry) ? Promise.resolve(entry.task as TaskDefinition) : this.loadOnce(entry, id);
  }

  culprit(): 'hook' | 'module' | 'entry' {
    if (this.loading.size > 0) return [...this.loading].some(needsEntryFile) ? 'entry' : 'module';
    const { status, settings } = this.host;
    // A callback that `onStart` has left behind can't be told from one of the entry's.
    const mayBeLeftByHook = settings.onStart !== undefined && !this.startUp.doubtsEntry;
    return status.takesTasks && !mayBeLeftByHook ? 'entry' : 'hook';
  }

  entryStopped(error: TaskLoadError): void {
    for (const entry of this.byKey.values()) if (needsEntryFile(entry)) breakEntry(entry, error);
    for (const entry of this.byId.values()) if (entry.parts?.some(needsEntryFile)) breakEntry(entry, error);
    this.host.wake();
  }

  private announcedEntry(reference: TaskReference, id?: number): CatalogEntry {
    if ('parts' in reference)
      return { reference, id, parts: reference.parts.map((part) => this.announcedEntry(part)) };
    return 'source' in reference ? { reference } : this.entryFor(reference);
  }

  private resolve(entry: CatalogEntry): boolean {
    if (entry.task !== undefined) return true;
    const { reference } = entry;
    if ('parts' in reference) this.resolveComposite(entry, reference.shape);
    else if ('source' in reference) settle(entry, () => inlineTask(reference));
    else if (reference.entry?.isRefused) breakEntry(entry, entryRefused(reference.name, reference.entry));
    else if (reference.entry && this.startUp.failure) breakEntry(entry, this.startUp.failure);
    else if (this.isSettled(reference)) entry.task = lookUp(reference);
    return entry.task !== undefined;
  }

  private resolveComposite(entry: CatalogEntry, shape: string): void {
    const parts = entry.parts!;
    if (!parts.every((part) => this.resolve(part))) return;
    const tasks = parts.map((part) => part.task!);
    settle(entry, () => Object.assign(compose(shape, tasks), { announcedAs: entry.id }));
    entry.isBroken ||= parts.some((part) => part.isBroken);
  }

  /** While any module loads, or after one has failed, another may have defined its tasks without finishing. */
  private isSettled({ module }: ModuleReference): boolean {
    return this.loaded.has(module) || (this.loading.size === 0 && !this.hasFailedToLoad);
  }

  private loadOnce(entry: CatalogEntry, id?: number): Promise<TaskDefinition> {
    entry.id ??= id;
    return (entry.loading ??= entry.parts ? this.loadParts(entry) : this.loadEntry(entry));
  }

  private async loadParts(entry: CatalogEntry): Promise<TaskDefinition> {
    const missing = entry.parts!.filter((part) => !this.resolve(part));
    await Promise.all(missing.map((part) => this.loadOnce(part, entry.id)));
    this.resolve(entry);
    return entry.task as TaskDefinition;
  }

  private async loadEntry(entry: CatalogEntry): Promise<TaskDefinition> {
    const reference = entry.reference as ModuleReference;
    this.loading.add(entry);
    this.showLoading();
    const patience = setTimeout(() => {
      entry.isOverdue = true;
      this.host.wake();
    }, PATIENCE);
    // Not in the middle of a search for work: a module's top-level code may take long, and may do anything.
    const load =
      this.loads.get(reference.module) ?? Promise.resolve().then(() => this.attemptLoad(reference));
    this.loads.set(reference.module, load);
    const failure = await load;
    clearTimeout(patience);
    if (failure === undefined) this.loaded.add(reference.module);
    else this.hasFailedToLoad = true;
    // It has a task already if the entry file was stopped.
    if (entry.task === undefined) this.conclude(entry, failure);
    this.loading.delete(entry);
    this.showLoading();
    this.host.wake();
    return entry.task as TaskDefinition;
  }

  private async attemptLoad({ module, loadFrom, entry }: ModuleReference): Promise<LoadFailure> {
    const { startUp } = this;
    const before = startUp.misuse;
    try {
      if (entry !== undefined) startUp.watch(entry);
      expectModule(module, loadFrom);
      await loadModule(loadFrom);
      if (startUp.misuse !== before) throw startUp.misuse as Error;
      return undefined;
    } catch (cause) {
      return { cause, isMisuse: cause !== undefined && cause === startUp.misuse };
    }
  }

  private conclude(entry: CatalogEntry, failure: LoadFailure): void {
    const reference = entry.reference as ModuleReference;
    if (failure !== undefined) this.failToLoad(entry, loadError(reference, failure));
    else if ((entry.task = lookUp(reference)) === undefined) breakEntry(entry, mismatch(reference));
  }

  /** Only a new worker can try again, and the caller decides when. */
  private failToLoad(entry: CatalogEntry, error: TaskLoadError): void {
    const { module } = entry.reference as ModuleReference;
    let toldAt = 0;
    const tell = (stillWanted: boolean): void => {
      toldAt = now();
      this.host.outbox.post({ type: 'loadFailed', module, stillWanted });
    };
    tell(false);
    breakEntry(entry, error, () => now() - toldAt > REMINDER_INTERVAL && tell(true));
  }

  private showLoading(): void {
    const latest = [...this.loading].at(-1);
    this.host.status.loadingTask = latest === undefined ? 0 : (latest.id ?? -1);
  }
}

function settle(entry: CatalogEntry, find: () => TaskDefinition): void {
  try {
    entry.task = find();
  } catch (error) {
    breakEntry(entry, error);
  }
}

function breakEntry(entry: CatalogEntry, error: unknown, onCall?: () => unknown): void {
  const fail = (): never => {
    onCall?.();
    throw error;
  };
  entry.task = new TaskDefinition(fail, 'sync', entry.reference.name);
  entry.isBroken = true;
}

function needsEntryFile({ reference }: CatalogEntry): boolean {
  return 'module' in reference && reference.entry !== undefined;
}

function entryRefused(name: string, { file }: Entry): TaskLoadError {
  return new TaskLoadError(
    `To load ${name}, every worker would run the program's entry file, ${file}. ${ENTRY_REMEDY}`,
  );
}

function loadError(
  { module, name }: ModuleReference,
  { cause, isMisuse }: NonNullable<LoadFailure>,
): TaskLoadError {
  const message = `A worker could not load ${module} to run ${name}: ${messageOf(cause)}`;
  return new TaskLoadError([message, ...(isMisuse ? [BUNDLER_REMEDY] : remedies(module))].join('\n'), {
    cause,
  });
}

function remedies(module: string): string[] {
  if (caller.testRunner === undefined) return [];
  if (/[.\\/](test|spec)\.\w+$|__tests__/.test(module)) {
    return ["Workers can't load a test file. Define the task in a module of its own, and import it."];
  }
  return [`Workers run outside ${caller.testRunner}, without its mocks, globals and plugins.`];
}
