import type { Observer } from 'rxjs';
import { OverflowBuffer } from '../flow/stages/overflow-buffer';
import type { Plan } from '../flow/stages/plan';
import type { Stage } from '../flow/stages/stage';

/**
 * Counts the events after which a source that obeys no gate should look for one again. It is a float, and so
 * never wraps.
 */
export const news = {
  count: 0,
  /** The latest `filledAt` of any inlet whose source may be put off to a later turn. */
  filledAt: 0,
};

export function noteNews(): number {
  return ++news.count;
}

/** The observer that one of our operators gives its source, and the place where sources find its gate. */
export class Inlet extends OverflowBuffer implements Observer<unknown> {
  /** The count of news when a value last arrived and left the gate shut. */
  filledAt = 0;
  readonly queue: unknown;

  /** `destination` continues RxJS's chain of subscribers past this operator. */
  constructor(
    stage: Stage,
    plan: Omit<Plan, 'createStage'>,
    readonly destination: object,
  ) {
    super(stage, plan);
    this.queue = plan.queue;
  }

  override next(value: unknown): void {
    super.next(value);
    if (this.gate.isOpen) return;
    this.filledAt = noteNews();
    if (this.gate.isTimed) news.filledAt = this.filledAt;
  }
}
