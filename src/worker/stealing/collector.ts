import type { Packet } from '../../codec/format/format';
import { unpack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import { SerializationError } from '../../errors';
import { Attention } from '../../memory/pool/worker-status';
import { withoutContext } from '../../platform/caller-context';
import { noteReceived } from '../../platform/threads/garbage';
import { CellState } from '../../protocol/cell-state';
import type { PeerMessage } from '../../protocol/messages';
import type { Fork } from '../../task/fork/fork';
import { Outcome } from '../../task/outcome';
import type { StrayFailure } from '../../task/scope';
import type { WorkerContext } from '../context/worker-context';
import { type Offer, offerOf } from './offer';
import type { Publisher } from './publisher';

/** The owner's side of a theft: takes in what thieves report, and what their deaths mean. */
export class Collector {
  private readonly postedOutcomes = new Map<number, Packet>();
  private readonly rootValues = new Map<number, Packet>();
  private readonly strays = new Map<number, StrayFailure>();

  constructor(
    private readonly worker: WorkerContext,
    private readonly publisher: Publisher,
  ) {}

  receive(message: Extract<PeerMessage, { cell: number }>): void {
    noteReceived(message.packet.shared);
    if (message.type === 'outcome') this.postedOutcomes.set(message.cell, message.packet);
    else if (message.type === 'rootValue') this.rootValues.set(message.cell, message.packet);
    else this.strays.set(message.cell, { error: unpack(message.packet), isFatal: message.isFatal });
  }

  /** A completer's callbacks run in here, and may come back in. So an offer is updated before its fork is. */
  collect(): void {
    this.publisher.harvest();
    for (const offer of this.publisher.stolen) {
      const cellState = this.worker.memory.cells.stateOf(offer.cell);
      // Each may be another job's, and run a callback or a getter that enters a store.
      if (cellState !== offer.cellState) withoutContext(() => this.apply(offer, cellState));
    }
  }

  recall(fork: Fork): void {
    const offer = offerOf(fork);
    if (offer === undefined || !this.publisher.stolen.has(offer)) return;
    const { memory, peers, pool } = this.worker;
    if (memory.cells.isCancelled(offer.cell)) return;
    memory.cells.cancel(offer.cell);
    // The thief may be so new that the mail which announces it is unread.
    if (peers.find(offer.thief) === undefined) this.worker.readMail();
    peers.find(offer.thief)?.status.raise(Attention.Recall);
    pool.workers.signal();
  }

  /** What the thief had reported before it died still counts. */
  thiefDied(workerId: number, error: Packet): void {
    this.collect();
    const lost = [...this.publisher.stolen].filter((offer) => offer.thief === workerId);
    if (lost.length === 0) return;
    const failure = { error: unpack(error), isFatal: true };
    for (const offer of lost) this.close(offer);
    for (const { fork } of lost) withoutContext(() => end(fork, failure));
  }

  private apply(offer: Offer, cellState: number): void {
    const { fork, cell } = offer;
    const news = cellState & ~offer.cellState;
    offer.cellState = cellState;
    if (news & CellState.Declined) return this.takeBackDeclined(offer);
    if (cellState & CellState.Posted) this.worker.readMail();
    let outcome: Outcome = news & CellState.Outcome;
    let value: unknown;
    try {
      if (outcome !== Outcome.None) value = this.readOutcome(offer);
    } catch (error) {
      outcome = Outcome.Error;
      value = error;
    }
    const stray = this.strays.get(cell);
    const rootValue = news & CellState.Ended ? this.rootValues.get(cell) : undefined;
    if (news & CellState.Ended) this.close(offer);
    if (news & CellState.Suspended) fork.suspended();
    // A nested call may end the fork while its outcome is still being handled.
    fork.scope.pending++;
    // Before the outcome, which would otherwise be taken for the failure of a task.
    if (stray?.isFatal) fork.scope.fail(stray);
    if (outcome !== Outcome.None) fork.settle(outcome, value);
    if (rootValue !== undefined) fork.settle(Outcome.RootValue, unpack(rootValue));
    if (news & CellState.Ended) end(fork, stray);
    fork.scope.release();
  }

  private readOutcome({ cell, block, cellState, fork }: Offer): unknown {
    if ((cellState & CellState.OutcomePosted) === 0) return decode(this.worker.memory.arena, block);
    const packet = this.postedOutcomes.get(cell);
    // The block still holds the arguments, and must not pass for the result.
    if (packet === undefined)
      throw new SerializationError(`The result of a stolen fork of ${fork.task.name} never arrived.`);
    return unpack(packet);
  }

  private takeBackDeclined(offer: Offer): void {
    const { fork } = offer;
    this.close(offer);
    if (fork.wantsCancelled()) end(fork, undefined);
    else this.publisher.keep(fork);
  }

  private close(offer: Offer): void {
    this.postedOutcomes.delete(offer.cell);
    this.rootValues.delete(offer.cell);
    this.strays.delete(offer.cell);
    this.publisher.stolen.delete(offer);
    this.publisher.free(offer);
    offer.fork.extras.offer = undefined;
  }
}

function end(fork: Fork, stray: StrayFailure | undefined): void {
  fork.scopeEnded(stray);
  fork.scope.release();
}
