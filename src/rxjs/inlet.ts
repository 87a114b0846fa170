import type { Observer } from 'rxjs';
import { OverflowBuffer } from '../flow/stages/overflow-buffer';
import type { Plan } from '../flow/stages/plan';
import type { Stage } from '../flow/stages/stage';

/** The observer that one of our operators gives its source, and the place where sources find its gate. */
export class Inlet extends OverflowBuffer implements Observer<unknown> {
  /** Wraps around; only a change matters. */
  arrivalCount = 0;
  readonly queue: unknown;

  /** `destination` continues RxJS's chain of subscribers past this operator. */
  constructor(
    stage: Stage,
    plan: Plan,
    readonly destination: object,
  ) {
    super(stage, plan);
    this.queue = plan.queue;
  }

  override next(value: unknown): void {
    this.arrivalCount = (this.arrivalCount + 1) & 0x3fffffff;
    super.next(value);
  }
}
