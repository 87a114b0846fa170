import { AbortError } from 'ix/aborterror';
import { AsyncIterableX } from 'ix/asynciterable/asynciterablex';
import { wrapWithAbort } from 'ix/asynciterable/operators/withabort';
import type { OperatorAsyncFunction } from 'ix/interfaces';
import { FlowIterator } from '../flow/iteration/flow-iterator';
import { checkSource, type Source } from '../flow/iteration/reader';
import type { Plan } from '../flow/stages/plan';

/** A source read through `plan`, or just read, anew for each iteration. */
export class FlowIterable<T> extends AsyncIterableX<T> {
  constructor(
    private readonly source: Source<unknown>,
    private readonly plan?: Plan,
  ) {
    super();
  }

  [Symbol.asyncIterator](signal?: AbortSignal): AsyncIterator<T> {
    const interruption = signal && { signal, reason: () => new AbortError() };
    return new FlowIterator(FlowIterable.readable(this.source, signal), this.plan, interruption);
  }

  private static readable(source: Source<unknown>, signal: AbortSignal | undefined): Source<unknown> {
    if (!(source instanceof AsyncIterableX)) return source;
    // Reading past `pullFrom` saves a promise for each value. Ix redefines `instanceof`, for subclasses too.
    if (Object.getPrototypeOf(source) === FlowIterable.prototype) {
      const flow = source as FlowIterable<unknown>;
      if (flow.plan === undefined) return FlowIterable.readable(flow.source, signal);
    }
    return wrapWithAbort(source, signal);
  }
}

export function operatorOf<T, R>(plan: Plan): OperatorAsyncFunction<T, R> {
  return (source) => {
    checkSource(plan.caller, source);
    return new FlowIterable(source, plan);
  };
}
