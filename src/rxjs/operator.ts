import { Observable, Subscriber, type OperatorFunction } from 'rxjs';
import { onAbort } from '../abort';
import { isSynchronousByDefault } from '../flow/default-executor';
import type { Plan } from '../flow/stages/plan';
import { captureContext } from '../platform/caller-context';
import { Downstream, subscribeUnder } from './downstream';
import { Inlet } from './inlet';

/** Runs a stage of `plan` for each subscription. */
export function operatorOf<T, R>(plan: Plan): OperatorFunction<T, R> {
  return (source) =>
    new Observable<R>((subscriber) => {
      const { signal } = plan;
      const stage = plan.createStage(new Downstream(subscriber));
      const inlet = new Inlet(stage, plan, subscriber);
      // Made before subscribing, so that a synchronous source can be stopped while it is still emitting.
      const upstream = new Subscriber<T>(inlet);
      subscriber.add(upstream);
      subscriber.add(() => {
        stage.close();
        inlet.close();
      });

      if (signal?.aborted) return stage.abort(signal.reason);
      if (signal !== undefined) subscriber.add(onAbort(signal, () => stage.abort(signal.reason)));
      if (!stage.start(captureContext())) return;
      if (plan.queue === undefined ? stage.isSynchronous : isSynchronousByDefault()) {
        stage.stopTiming();
        inlet.gate.isTimed = false;
      }
      subscribeUnder(inlet, () => source.subscribe(upstream));
    });
}
