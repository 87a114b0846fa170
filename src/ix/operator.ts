import type { OperatorAsyncFunction } from 'ix/interfaces';
import { FlowIterator } from '../flow/iteration/flow-iterator';
import { checkSource, type Source } from '../flow/iteration/reader';
import type { Plan } from '../flow/stages/plan';
import { AbortError, AsyncIterableX } from './peer';
import { pipeThrough, signalWhileApplying } from './pipe';

/** A source read through `plan`, or just read, anew for each iteration. */
export class FlowIterable<T> extends AsyncIterableX<T> {
  static {
    this.prototype.pipe = pipeThrough as FlowIterable<unknown>['pipe'];
  }

  constructor(
    private readonly source: Source<unknown>,
    private readonly plan?: Plan,
  ) {
    super();
  }

  [Symbol.asyncIterator](signal = signalWhileApplying(this)): AsyncIterator<T> {
    const interruption = signal && { signal, reason: () => new AbortError() };
    return new FlowIterator(FlowIterable.readable(this.source), this.plan, interruption);
  }

  /** Reading past `pullFrom` saves a promise for each value. Ix redefines `instanceof`, for subclasses too. */
  static readable(source: Source<unknown>): Source<unknown> {
    if (Object.getPrototypeOf(source) !== FlowIterable.prototype) return source;
    const flow = source as FlowIterable<unknown>;
    return flow.plan === undefined ? FlowIterable.readable(flow.source) : source;
  }
}

export function operatorOf<T, R>(plan: Plan): OperatorAsyncFunction<T, R> {
  return (source) => {
    checkSource(plan.caller, source);
    return new FlowIterable(source, plan);
  };
}
