import { isThenable } from '../promises';
import { yieldCost } from '../protocol/reports';
import { yieldsOf } from '../task/definition/yields';
import { callableOf } from '../task/fork/forking';
import { Outcome } from '../task/outcome';
import { LocalJob } from './local-job';

/** Yields a promise to await it, and nothing to pause. An async function could not finish synchronously. */
type Steps = Generator<Promise<unknown> | undefined, void, unknown>;

/** A job that emits yields. It pauses after each, so that a consumer who leaves stops it at once. */
export class YieldingJob extends LocalJob {
  private steps: Steps | undefined = undefined;
  private unacknowledged = 0;
  private state: 'running' | 'ahead' | 'inLine' = 'running';

  acknowledge(cost: number): void {
    this.unacknowledged -= cost;
    if (this.state === 'ahead') this.pause();
  }

  /** One that is paused would otherwise never run its `finally`. */
  override cancel(): void {
    super.cancel();
    this.resume();
  }

  protected override call(args: unknown[]): void {
    this.steps = this.drive(args);
    this.advance('next');
  }

  private *drive(args: unknown[]): Steps {
    const { host, ownScope: scope } = this;
    const result = callableOf(host.task)(...args);
    const { isAsync, iterator } = yieldsOf(
      isThenable(result) ? yield Promise.resolve(result) : result,
      host.task.name,
    );
    try {
      for (;;) {
        scope.throwIfCancelled();
        const next = iterator.next();
        const step = (
          isAsync && isThenable(next) ? yield Promise.resolve(next) : next
        ) as IteratorResult<unknown>;
        if (step.done) return;
        if (scope.cancellation === undefined) this.report(step.value);
        if (scope.cancellation === undefined) yield;
      }
    } catch (error) {
      const returned = iterator.return?.();
      if (isAsync) yield Promise.resolve(returned);
      throw error;
    }
  }

  private report(yielded: unknown): void {
    const { host } = this;
    const { value, bytes } = host.copy(yielded, 'yield');
    const cost = yieldCost(bytes, host.allowance);
    this.unacknowledged += cost;
    host.yield(this.key, value, cost);
  }

  private advance(method: 'next' | 'throw', input?: unknown): void {
    const { scheduler, ownScope: scope } = this;
    this.state = 'running';
    scheduler.runWithForks(() => {
      let step;
      try {
        step = scheduler.runIn(scope, () => this.steps![method](input));
      } catch (error) {
        return scope.finish(Outcome.Error, error);
      }
      if (step.done) return scope.finish(Outcome.Value, undefined);
      if (step.value === undefined) return this.pause();
      void step.value.then(
        (value) => this.advance('next', value),
        (error) => this.advance('throw', error),
      );
    });
  }

  private pause(): void {
    this.state = this.unacknowledged < this.host.allowance ? 'inLine' : 'ahead';
    if (this.state === 'inLine') this.host.resumeInTurn(() => this.resume());
  }

  private resume(): void {
    if (this.state !== 'running') this.advance('next');
  }
}
