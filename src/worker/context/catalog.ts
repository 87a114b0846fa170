import { TaskLoadError } from '../../errors';
import type { WorkerStatus } from '../../memory/pool/worker-status';
import { messageOf } from '../../options';
import { loadModule } from '../../platform/loading/modules';
import { TaskDefinition } from '../../task/definition/definition';
import { inlineTask } from '../../task/definition/inline';
import {
  keyOf,
  lookUp,
  mismatch,
  type ModuleReference,
  referenceTo,
  type TaskReference,
} from '../../task/definition/registry';
import { context } from '../../task/scope';
import { host as caller } from '../../platform/host';

interface Entry {
  readonly reference: TaskReference;
  task?: TaskDefinition;
  /** `task` only throws why it could not be loaded. */
  isBroken?: boolean;
  loading?: Promise<TaskDefinition>;
}

export interface CatalogHost {
  readonly status: WorkerStatus;
  /** Numbers a task that this worker is the first to publish, and tells the others. */
  announce(reference: TaskReference): number;
  /** A task has become ready. */
  wake(): void;
}

type LoadFailure = { readonly cause: unknown } | undefined;

/** The pool's tasks by number, and their code on this worker. */
export class Catalog {
  private readonly entries = new Map<number, Entry>();
  private readonly idsByKey = new Map<string, number>();
  private readonly idsByTask = new Map<TaskDefinition, number>();
  private readonly loading = new Set<number>();
  /** Kept, because a CommonJS module that throws would be evaluated again for each of its tasks. */
  private readonly loads = new Map<string, Promise<LoadFailure>>();
  private hasFailedToLoad = false;

  constructor(private readonly host: CatalogHost) {}

  add(id: number, reference: TaskReference): void {
    if (this.entries.has(id)) return;
    this.entries.set(id, { reference });
    this.idsByKey.set(keyOf(reference), id);
  }

  /** The number under which to publish forks of a task. */
  idOf(task: TaskDefinition): number {
    let id = this.idsByTask.get(task);
    if (id !== undefined) return id;
    const reference = referenceTo(task);
    id = this.idsByKey.get(keyOf(reference)) ?? this.host.announce(reference);
    this.add(id, reference);
    this.idsByTask.set(task, id);
    return id;
  }

  /** The task if it can run now. Otherwise its module starts to load, and the host is woken when it has. */
  ready(id: number): TaskDefinition | undefined {
    const entry = this.entries.get(id);
    if (entry !== undefined && !this.resolve(entry)) void this.load(id);
    return entry?.task;
  }

  /** For a thief, which leaves a task that it failed to load to the owner. In a join it can't load at all. */
  stealable(id: number, mayLoad: boolean): TaskDefinition | undefined {
    const entry = this.entries.get(id);
    if (entry === undefined) return undefined;
    if (!this.resolve(entry) && mayLoad) void this.load(id);
    return entry.isBroken ? undefined : entry.task;
  }

  load(id: number): Promise<TaskDefinition> {
    const entry = this.entries.get(id) as Entry;
    if (this.resolve(entry)) return Promise.resolve(entry.task as TaskDefinition);
    return (entry.loading ??= this.loadEntry(id, entry));
  }

  private resolve(entry: Entry): boolean {
    if (entry.task !== undefined) return true;
    const { reference } = entry;
    if ('source' in reference) settle(entry, () => inlineTask(reference));
    // While any module loads, or after one has failed, this one may have defined its tasks without finishing.
    else if (this.loading.size === 0 && !this.hasFailedToLoad) entry.task = lookUp(reference);
    return entry.task !== undefined;
  }

  private async loadEntry(id: number, entry: Entry): Promise<TaskDefinition> {
    const reference = entry.reference as ModuleReference;
    this.loading.add(id);
    this.host.status.loadingTask = id;
    // Not in the middle of a search for work: a module's top-level code may take long, and may do anything.
    const load = this.loads.get(reference.module) ?? Promise.resolve(reference.location).then(attemptLoad);
    this.loads.set(reference.module, load);
    const failure = await load;
    this.hasFailedToLoad ||= failure !== undefined;
    settle(entry, () => {
      if (failure !== undefined) throw loadError(reference, failure.cause);
      const task = lookUp(reference);
      if (task === undefined) throw mismatch(reference);
      return task;
    });
    this.loading.delete(id);
    this.host.status.loadingTask = [...this.loading].at(-1) ?? 0;
    this.host.wake();
    return entry.task as TaskDefinition;
  }
}

function settle(entry: Entry, find: () => TaskDefinition): void {
  try {
    entry.task = find();
  } catch (error) {
    const fail = (): never => {
      throw error;
    };
    entry.task = new TaskDefinition(fail, 'sync', entry.reference.name);
    entry.isBroken = true;
  }
}

async function attemptLoad(location: string): Promise<LoadFailure> {
  const before = context.misuse;
  try {
    await loadModule(location);
    if (context.misuse !== before) throw context.misuse;
    return undefined;
  } catch (cause) {
    return { cause };
  }
}

function loadError({ module, name }: ModuleReference, cause: unknown): TaskLoadError {
  const message = `A worker could not load ${module} to run ${name}: ${messageOf(cause)}`;
  return new TaskLoadError([message, ...remedies(module, cause)].join('\n'), { cause });
}

function remedies(module: string, cause: unknown): string[] {
  if (cause !== undefined && cause === context.misuse) {
    return [
      'If a bundler put the tasks in this file, you can instead keep their module out of it, as an entry point.',
    ];
  }
  if (caller.runner === undefined) return [];
  if (/[.\\/](test|spec)\.\w+$|__tests__/.test(module)) {
    return ["Workers can't load a test file. Define the task in a module of its own, and import it."];
  }
  return [`Workers run outside ${caller.runner}, without its mocks, globals, plugins and module mappings.`];
}
