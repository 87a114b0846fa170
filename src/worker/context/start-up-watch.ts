import { packThrown } from '../../codec/packet';
import { RejectedExecutionError, TaskLoadError } from '../../errors';
import { type Entry, ENTRY_REMEDY, noteEntry } from '../../platform/loading/entry';
import { isInDoubt } from '../../platform/loading/guard-signs';
import { checkBeforeServing, onListening } from '../../platform/loading/servers';
import { tolerateUncaught } from '../../platform/threads/threads';
import { context } from '../../task/scope';
import type { Outbox } from './outbox';

export interface StartUpHost {
  /** Whose code it is that runs outside any task. What no load or hook accounts for is taken for the entry's. */
  culprit(): 'hook' | 'module' | 'entry';
  /** The entry file has tried to start the program. */
  entryStopped(error: TaskLoadError): void;
}

/** Looks out for top-level code that was meant for the caller: it uses a pool, or opens a server. */
export class StartUpWatch {
  /** The latest refusal of a pool to such code. */
  misuse: Error | undefined;
  /** Why the entry's tasks fail, once it has tried to start. */
  failure: TaskLoadError | undefined;
  private entry: Entry | undefined;

  constructor(
    private readonly outbox: Outbox,
    private readonly host: StartUpHost,
  ) {
    onListening(() => this.reportServer());
    context.onMisuse = (error) => {
      this.misuse = error;
      if (this.isInEntry) this.stop('use a pool', error);
    };
  }

  /** The entry file has been loaded here with no clear sign of a guard. */
  get doubtsEntry(): boolean {
    return this.entry !== undefined && isInDoubt(this.entry.sign);
  }

  /**
   * The entry file is about to load. It is watched for good, since it may start the program after any delay. One with
   * an explicit guard knows that workers run it, so it is treated as any other module is.
   */
  watch(entry: Entry): void {
    if (this.entry !== undefined) return;
    noteEntry(entry);
    if (entry.sign === 'explicit') return;
    this.entry = entry;
    checkBeforeServing((action) => {
      if (this.isInEntry) throw this.stop(action);
    });
  }

  private get isInEntry(): boolean {
    return this.entry !== undefined && context.currentScope === undefined && this.host.culprit() === 'entry';
  }

  private stop(action: string, cause?: Error): TaskLoadError {
    if (this.failure !== undefined) return this.failure;
    const message = `The program's entry file, ${this.entry?.file}, tried to ${action} in a worker. ${ENTRY_REMEDY}`;
    const failure = (this.failure = new TaskLoadError(message, cause && { cause }));
    // The caller retires this worker, and the jobs that it has started should finish.
    tolerateUncaught((error) => error === failure || error instanceof RejectedExecutionError);
    this.outbox.post({ type: 'entryStopped', error: packThrown(failure) });
    this.host.entryStopped(failure);
    return failure;
  }

  /** Any other module may mean to give each worker a server, so it is not stopped. */
  private reportServer(): void {
    if (context.currentScope !== undefined || this.isInEntry || this.host.culprit() === 'hook') return;
    const error = new Error(`A worker opens a server, by code that it ran to load a task. ${ENTRY_REMEDY}`);
    this.outbox.post({ type: 'strayFailure', error: packThrown(error) });
  }
}
