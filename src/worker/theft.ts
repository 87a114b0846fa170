import { Encoder } from '../codec/encoder';
import { packThrown } from '../codec/packet';
import type { CellContents } from '../memory/fork-cells';
import { Attention } from '../memory/worker-board';
import { isFailure, Outcome, type Scope, type ScopeOwner } from '../task/scope';
import type { Peer } from './peers';
import { CellStatus } from './protocol';
import type { Station } from './station';

let usualEncoder: Encoder | undefined;

function forkEncoder(): Encoder {
  return (usualEncoder ??= new Encoder('fork')).orAnother();
}

/** A stolen fork, as its thief sees it: where its outcome goes. */
export class Theft implements ScopeOwner {
  readonly isFork = true;
  private status = 0;

  constructor(
    private readonly station: Station,
    private readonly victim: Peer,
    private readonly cell: number,
    private readonly contents: CellContents,
  ) {}

  decline(): void {
    this.report(CellStatus.Declined);
  }

  suspended(): void {
    this.report(CellStatus.Suspended);
  }

  settled(scope: Scope): void {
    this.status |= this.writeOutcome(scope);
    // Otherwise the scope is about to end, and one report does for both.
    if (scope.pending > 1 || scope.task.kind === 'completer') this.report(0);
  }

  ended({ strayFailure: stray }: Scope): void {
    if (stray !== undefined) {
      const packet = packThrown(stray.error);
      this.station.peers.send(this.victim, {
        type: 'stray',
        cell: this.cell,
        packet,
        isFatal: stray.isFatal,
      });
      this.status |= CellStatus.Posted;
    }
    this.report(CellStatus.Ended);
  }

  completeRoot(value: unknown): void {
    const encoder = forkEncoder();
    try {
      encoder.encode(value, 'completeRoot', 'value');
      this.station.peers.send(this.victim, {
        type: 'rootValue',
        cell: this.cell,
        packet: encoder.toPacket(),
      });
      this.status |= CellStatus.Posted;
    } finally {
      encoder.reset();
    }
  }

  wantsCancelled(scope: Scope): boolean {
    const { victim } = this;
    return (
      victim.hasLeft ||
      victim.memory.cells.isCancelled(this.cell) ||
      this.station.pool.jobs.isCancelled(scope.job)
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
    this.station.peers.send(victim, { type: 'outcome', cell, packet: encoder.toPacket() });
    return CellStatus.Posted;
  }

  private report(news: number): void {
    this.status |= news;
    this.victim.memory.cells.report(this.cell, this.status);
    this.victim.board.raise(Attention.Report);
    this.station.pool.workers.signal();
  }
}
