import { neverCompleted, type TaskDefinition } from '../definition/definition';
import { Fork } from '../fork/fork';
import { ForkState } from '../fork/fork-state';
import { enqueue } from '../fork/forking';
import { isFailure, Outcome } from '../outcome';
import { context, type Scope } from '../scope';
import { CompleterNode, type Tree } from './completer-node';

/** A child that is queued. Run here, it joins its parent's tree; stolen, it tops a tree on the thief. */
class CompleterFork extends Fork {
  constructor(
    task: TaskDefinition,
    args: unknown[],
    scope: Scope,
    private readonly parent: CompleterNode,
    private readonly index: number,
  ) {
    super(task, args, scope);
  }

  /** Whoever joins the root may be the only thread that can run it. */
  override get isSafeToHelp(): boolean {
    return true;
  }

  override execute(): void {
    const { parent } = this;
    this.inScope(() => new CompleterNode(this.task, parent.tree, parent, this.index).compute(this.args));
    this.scope.release();
  }

  override settle(outcome: Outcome, value: unknown): void {
    if (this.state !== ForkState.Cancelled)
      this.inScope(() => this.parent.childSettled(this.index, outcome, value));
  }

  /** A child may end without completing. Only a root must complete. */
  protected override get hasOutcome(): boolean {
    return true;
  }

  private inScope(action: () => void): void {
    // Its outcome is its parent's business. As a fork it has nothing more to say, but can still be recalled.
    this.state = ForkState.Pending;
    const outer = context.enter(this.scope);
    try {
      action();
    } finally {
      context.enter(outer);
    }
  }
}

export class PooledTree implements Tree {
  readonly checksIsolation: boolean;

  constructor(private readonly scope: Scope) {
    this.checksIsolation = scope.scheduler.checksIsolation;
  }

  get isCancelled(): boolean {
    return this.scope.cancellation !== undefined;
  }

  get isForked(): boolean {
    return this.scope.owner.isFork;
  }

  fork(parent: CompleterNode, index: number, task: TaskDefinition, args: unknown[]): void {
    const { scope } = this;
    if (scope.hasEnded)
      throw new Error("self.fork was called after its job had ended. Use self only in its node's callbacks.");
    scope.throwIfCancelled();
    enqueue(new CompleterFork(task, args, scope, parent, index));
  }

  settle(outcome: Outcome, value: unknown): void {
    const { scope } = this;
    // The top node here may have reported already, while the root, on another thread, is still open.
    if (outcome === Outcome.RootValue && scope.outcome !== Outcome.None) scope.owner.completeRoot?.(value);
    else scope.settle(outcome, value);
  }

  fail(error: unknown): void {
    this.scope.fail({ error, isFatal: false });
  }

  cancel(): void {
    this.scope.cancel();
  }
}

/** Outside a pool: children run one after another, once the callback that forked them has returned. */
class SoloTree implements Tree {
  readonly checksIsolation = false;
  readonly isForked = false;
  isCancelled = false;
  outcome = Outcome.None;
  value: unknown = undefined;
  readonly queued: (() => void)[] = [];

  fork(parent: CompleterNode, index: number, task: TaskDefinition, args: unknown[]): void {
    this.queued.push(() => new CompleterNode(task, this, parent, index).compute(args));
  }

  settle(outcome: Outcome, value: unknown): void {
    if (this.outcome !== Outcome.None) return;
    this.outcome = outcome;
    this.value = value;
    if (isFailure(outcome)) this.cancel();
  }

  fail(error: unknown): void {
    this.outcome = Outcome.None;
    this.settle(Outcome.Error, error);
  }

  cancel(): void {
    this.isCancelled = true;
  }
}

export function runSolo(task: TaskDefinition, args: unknown[]): unknown {
  const tree = new SoloTree();
  new CompleterNode(task, tree).compute(args);
  while (!tree.isCancelled && tree.queued.length > 0) tree.queued.pop()?.();
  if (tree.outcome === Outcome.None) throw neverCompleted(task);
  if (isFailure(tree.outcome)) throw tree.value;
  return tree.value;
}
