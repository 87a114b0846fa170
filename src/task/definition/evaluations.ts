import { versionOf } from '../../platform/files';
import { moduleCache } from '../../platform/host';
import { pathOf } from '../../platform/loading/locations';
import {
  completeSource,
  type DefinitionSite,
  isLoadedByNode,
  type ModuleSource,
} from '../../platform/loading/sources';
import { soon } from '../../platform/microtasks';
import type { TaskDefinition } from './definition';

/**
 * One run of a module's top-level code, with the tasks that it has defined. A hot reload, a test runner or a cleared
 * `require.cache` makes another, and nothing announces that: it shows only in the calls of `defineTask`.
 */
export class Evaluation {
  readonly tasks: TaskDefinition[] = [];
  /** One for each task. Loaders rewrite a function's text, but not its name or arity. */
  readonly signatures: string[] = [];
  readonly version: string;
  private readonly path: string;
  private readonly cached: unknown;
  private completedSource: ModuleSource | undefined;
  /** The code that defined its last task has not returned or awaited since. */
  private isRunning = false;

  constructor(
    private readonly firstSite: DefinitionSite,
    /** How many came before it. */
    readonly round: number,
    /** How many modules had been evaluated again when it began, itself included. */
    readonly reloads: number,
  ) {
    this.path = pathOf(firstSite.source.location);
    this.version = versionOf(this.path);
    this.cached = moduleCache[this.path];
  }

  get module(): string {
    return this.firstSite.module;
  }

  get source(): ModuleSource {
    return (this.completedSource ??= completeSource(this.firstSite.source));
  }

  add(task: TaskDefinition, signature: string): void {
    this.tasks.push(task);
    this.signatures.push(signature);
    if (!this.isRunning) soon(() => (this.isRunning = false));
    this.isRunning = true;
  }

  /** Whether a definition is surely one more of these. Two bundles may give the same location. */
  goesOnWith(location: unknown): boolean {
    const { source } = this.firstSite;
    return (
      this.isRunning &&
      location === source.location &&
      !source.isBundled &&
      !source.isCopy &&
      this.isCachedAsBefore
    );
  }

  /**
   * Whether a definition is the first of another evaluation. Under a runner or in a bundle it seems so too for each
   * turn of a loop that awaits, but then a worker counts as many rounds as the caller.
   */
  isFollowedBy({ callPath }: DefinitionSite): boolean {
    if (this.isCachedAsBefore && (this.isRunning || isLoadedByNode(this.firstSite.source))) return false;
    return callPath === this.firstSite.callPath || versionOf(this.path) !== this.version;
  }

  private get isCachedAsBefore(): boolean {
    return moduleCache[this.path] === this.cached;
  }
}
