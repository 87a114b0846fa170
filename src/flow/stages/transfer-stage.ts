import {
  beginTransfer,
  type Sender,
  SETTLED,
  type TransferQueue,
  type Wait,
} from '../../channel/transfer-queue';
import { type Ending, GateWaiter, type Outlet } from '../gate';
import { Stage } from './stage';

/** Transfers one value at a time, and emits it once a consumer has pulled it. */
export class TransferStage extends Stage implements Sender {
  protected override emitsOriginals = true;
  private state: 'idle' | 'waiting' | 'pulled' = 'idle';
  private held: unknown = undefined;
  private wait: Wait = SETTLED;
  private readonly outletWaiter = new GateWaiter(() => this.flush());

  constructor(
    outlet: Outlet,
    private readonly queue: TransferQueue<unknown>,
    private readonly closesQueue: boolean,
  ) {
    super(outlet);
  }

  /** A linked queue passes references, and its consumer may well count on getting the same object again. */
  override hold(value: unknown): unknown {
    // Only a shared queue has a handle. Asking for the class would put its code in every page that has an operator.
    return 'handle' in this.queue ? super.hold(value) : value;
  }

  delivered(): void {
    this.state = 'pulled';
    this.flush();
  }

  fail(error: unknown): void {
    this.abort(error);
  }

  protected accept(value: unknown, held: unknown): void {
    this.gate.shut();
    this.state = 'waiting';
    this.held = held;
    const wait = this.queue[beginTransfer](value, this);
    // An outcome during that call may have let in the next value, whose wait this one must not replace.
    if (wait !== SETTLED) this.wait = wait;
  }

  protected isReady(): boolean {
    return this.state === 'pulled';
  }

  protected emit(): void {
    const value = this.originalOf(this.held);
    this.held = undefined;
    this.wait = SETTLED;
    this.state = 'idle';
    this.outlet.next(value);
  }

  protected isEmpty(): boolean {
    return this.state === 'idle';
  }

  /** A transfer can't be undone, so none begins before the outlet wants its value. */
  protected updateDemand(): void {
    if (this.state !== 'idle' || this.outletWaiter.chain !== undefined) return;
    if (this.outlet.gate.isOpen) return this.gate.open();
    this.outlet.gate.whenOpen(this.outletWaiter);
  }

  protected release(ending: Ending | undefined): void {
    this.wait.withdraw();
    this.outletWaiter.withdraw();
    if (this.closesQueue) this.queue.close(ending?.failed ? ending.error : undefined);
  }
}
