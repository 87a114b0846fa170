import { packThrown, transferListOf } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';
import type { CellContents } from '../../memory/pool/fork-cells';
import { Attention } from '../../memory/pool/worker-status';
import { countSent } from '../../platform/threads/garbage';
import { CellState } from '../../protocol/cell-state';
import type { PeerMessage } from '../../protocol/messages';
import { isFailure, Outcome } from '../../task/outcome';
import type { Scope, ScopeOwner } from '../../task/scope';
import type { Peer } from '../context/peers';
import type { WorkerContext } from '../context/worker-context';

let usualEncoder: Encoder | undefined;

function forkEncoder(): Encoder {
  return (usualEncoder ??= new Encoder('fork')).orAnother();
}

/** A stolen fork, as its thief sees it: where its outcome goes. */
export class Theft implements ScopeOwner {
  readonly isFork = true;
  private cellState = 0;

  constructor(
    private readonly worker: WorkerContext,
    private readonly victim: Peer,
    private readonly cell: number,
    private readonly contents: CellContents,
  ) {}

  decline(): void {
    this.report(CellState.Declined);
  }

  suspended(): void {
    this.report(CellState.Suspended);
  }

  settled(scope: Scope): void {
    this.cellState |= this.writeOutcome(scope);
    // Otherwise the scope is about to end, and one report does for both.
    if (scope.pending > 1 || scope.task.kind === 'completer') this.report(0);
  }

  ended({ strayFailure: stray }: Scope): void {
    if (stray !== undefined)
      this.post({ type: 'stray', cell: this.cell, packet: packThrown(stray.error), isFatal: stray.isFatal });
    this.report(CellState.Ended);
  }

  completeRoot(value: unknown): void {
    const encoder = forkEncoder();
    try {
      encoder.encode(value, 'completeRoot', 'value');
      this.post({ type: 'rootValue', cell: this.cell, packet: encoder.toPacket() });
    } finally {
      encoder.reset();
    }
  }

  wantsCancelled(scope: Scope): boolean {
    const { victim } = this;
    return (
      victim.hasLeft ||
      victim.memory.cells.isCancelled(this.cell) ||
      this.worker.pool.jobs.isCancelled(scope.job)
    );
  }

  private writeOutcome({ outcome, value, task }: Scope): number {
    const encoder = forkEncoder();
    try {
      if (isFailure(outcome)) encoder.encodeThrown(value);
      else encoder.encode(value, task.name, 'result');
      return outcome | this.deliver(encoder);
    } catch (error) {
      encoder.encodeThrown(error);
      return Outcome.Error | this.deliver(encoder);
    } finally {
      encoder.reset();
    }
  }

  private deliver(encoder: Encoder): number {
    const { victim, cell, contents } = this;
    if (encoder.byteLength <= contents.blockSize && encoder.isSelfContained) {
      encoder.copyTo(victim.memory.arena, contents.block);
      return 0;
    }
    this.post({ type: 'outcome', cell, packet: encoder.toPacket() });
    return CellState.Posted | CellState.OutcomePosted;
  }

  private post(message: Extract<PeerMessage, { cell: number }>): void {
    this.worker.peers.send(this.victim, message, transferListOf(message.packet));
    countSent(message.packet.shared);
    this.cellState |= CellState.Posted;
  }

  private report(news: number): void {
    this.cellState |= news;
    this.victim.memory.cells.report(this.cell, this.cellState);
    this.victim.status.raise(Attention.Report);
    this.worker.pool.workers.signal();
  }
}
