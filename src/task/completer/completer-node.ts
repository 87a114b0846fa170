import { checkCount, wrongType } from '../../options';
import { type CompletionCallbacks, definitionOf, type TaskDefinition } from '../definition/definition';
import { ArgumentWatch, isolatedError, isolatedResult } from '../fork/isolation';
import { isFailure, Outcome } from '../outcome';
import type { Completer } from './completer';

/** The part of a tree of completers that lives on one thread. */
export interface Tree {
  readonly checksIsolation: boolean;
  readonly isCancelled: boolean;
  /** The topmost node here is a fork, not a submission, whose arguments would be its own. */
  readonly isForked: boolean;
  /** Queues the `index`th child of `parent`. */
  fork(parent: CompleterNode, index: number, task: TaskDefinition, args: unknown[]): void;
  /** The topmost node here has an outcome. */
  settle(outcome: Outcome, value: unknown): void;
  /** A failure has no open node left to go to. */
  fail(error: unknown): void;
  cancel(): void;
}

export class CompleterNode implements Completer<unknown> {
  pendingCount = 0;
  private outcome = Outcome.None;
  private value: unknown = undefined;
  private results: unknown[] | undefined = undefined;
  /** In `onCompletion` or `onExceptionalCompletion`, whose caller takes the outcome up. */
  private isFinishing = false;
  private childArguments: ArgumentWatch[] | undefined = undefined;

  constructor(
    private readonly task: TaskDefinition,
    readonly tree: Tree,
    private readonly parent?: CompleterNode,
    private readonly index = 0,
  ) {}

  compute(args: unknown[]): void {
    try {
      if (this.tree.checksIsolation) this.computeChecked(args);
      else this.callbacks.compute(this, ...args);
    } catch (error) {
      this.completeExceptionally(error);
    }
  }

  setPendingCount(count: number): void {
    if (count === undefined) throw wrongType('The pending count', 'a number', count);
    checkCount('The pending count', count, 0, Number.MAX_SAFE_INTEGER);
    this.pendingCount = count;
  }

  addToPendingCount(delta: number): void {
    this.setPendingCount(this.pendingCount + delta);
  }

  compareAndSetPendingCount(expected: number, count: number): boolean {
    if (this.pendingCount !== expected) return false;
    this.setPendingCount(count);
    return true;
  }

  fork(task: unknown, ...args: unknown[]): void {
    const child = definitionOf(task, 'self.fork');
    if (child.kind !== 'completer') {
      throw new TypeError(
        `self.fork takes a completer, and ${child.name} is not one. Use its own fork and join.`,
      );
    }
    const watch = this.tree.checksIsolation ? new ArgumentWatch(child, args) : undefined;
    if (watch !== undefined) (this.childArguments ??= []).push(watch);
    const index = (this.results ??= []).push(undefined) - 1;
    this.tree.fork(this, index, child, watch?.copy() ?? args);
  }

  tryComplete(): void {
    if (this.countDown(Outcome.Value)) this.climb();
  }

  propagateCompletion(): void {
    if (this.countDown(Outcome.Propagated)) this.climb();
  }

  complete(value: unknown): void {
    if (this.conclude(Outcome.Value, value) && !this.isFinishing) this.climb();
  }

  completeExceptionally(error: unknown): void {
    if (this.isFinishing) this.conclude(Outcome.Error, error);
    else if (this.receiveFailure(error)) this.climb();
  }

  completeRoot(value: unknown): void {
    if (this.tree.isCancelled) return;
    const result = this.outgoing(Outcome.RootValue, value);
    this.conclude(Outcome.RootValue, result);
    this.tree.settle(Outcome.RootValue, result);
    this.tree.cancel();
  }

  /** Takes the outcome of a child that ran on another thread. */
  childSettled(index: number, outcome: Outcome, value: unknown): void {
    if (outcome === Outcome.RootValue) this.completeRoot(value);
    else if (this.receive(index, outcome, value)) this.climb();
  }

  private get callbacks(): CompletionCallbacks {
    return this.task.callbacks as CompletionCallbacks;
  }

  private get isFork(): boolean {
    return this.parent !== undefined || this.tree.isForked;
  }

  /** A result or an error as it leaves this node: under `checkIsolation`, a copy. */
  private outgoing(outcome: Outcome, value: unknown): unknown {
    if (!this.tree.checksIsolation || !this.isFork) return value;
    return isFailure(outcome) ? isolatedError(value) : isolatedResult(value, this.task.name);
  }

  /** Takes this node's outcome as far up as it goes. A loop, so that a long chain needs no stack. */
  private climb(): void {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    let node: CompleterNode = this;
    while (node.parent !== undefined) {
      if (!node.parent.receive(node.index, node.outcome, node.value)) return;
      node = node.parent;
    }
    node.tree.settle(node.outcome, node.value);
  }

  // Each of the rest returns whether it has just settled this node.

  private receive(index: number, outcome: Outcome, value: unknown): boolean {
    if (outcome === Outcome.Error) return this.receiveFailure(value);
    if (outcome === Outcome.Value && this.results !== undefined) this.results[index] = value;
    return this.countDown(outcome === Outcome.Propagated ? outcome : Outcome.Value);
  }

  private countDown(outcome: Outcome.Value | Outcome.Propagated): boolean {
    if (this.outcome !== Outcome.None || this.isFinishing || this.tree.isCancelled) return false;
    if (this.pendingCount > 0) {
      this.pendingCount--;
      return false;
    }
    if (outcome === Outcome.Propagated) return this.conclude(outcome, undefined);
    this.isFinishing = true;
    try {
      this.conclude(outcome, this.callbacks.onCompletion?.(this, this.results ?? []));
    } catch (error) {
      this.receiveFailure(error);
    }
    this.isFinishing = false;
    return true;
  }

  private receiveFailure(error: unknown): boolean {
    if (this.tree.isCancelled) return false;
    if (this.outcome !== Outcome.None) {
      // After a first failure, more of them say nothing new. After a success, nobody else would hear of it.
      if (!isFailure(this.outcome)) this.tree.fail(error);
      return false;
    }
    this.isFinishing = true;
    try {
      const goesUp = this.callbacks.onExceptionalCompletion?.(this, error) !== false;
      this.conclude(goesUp ? Outcome.Error : Outcome.Absorbed, error);
    } catch (thrown) {
      this.conclude(Outcome.Error, thrown);
    }
    this.isFinishing = false;
    return true;
  }

  private conclude(outcome: Outcome, value: unknown): boolean {
    if (this.outcome !== Outcome.None) return false;
    this.value = this.outgoing(outcome, value);
    this.outcome = outcome;
    return true;
  }

  private computeChecked(args: unknown[]): void {
    const own = new ArgumentWatch(this.task, args);
    this.callbacks.compute(this, ...args);
    if (this.isFork) own.verify('the fork');
    for (const watch of this.childArguments ?? []) watch.verify('its parent before the join');
  }
}
