import { takeOwnership } from '../../platform/values';
import { Tag } from '../format/format';
import { noteInstance } from '../format/lost-members';
import { type OutgoingShape, outgoingShapes } from './outgoing-shapes';
import { Output } from './output';
import { Refusal } from './refusal';
import { Visited } from './visited';

/** Past this many, a message's keys are probably data, and would only crowd the shape caches. */
const MAX_KEY_BLOCKS = 256;

/** A message being written: its words, what goes with them, and what it already holds. */
export class Draft {
  readonly output: Output;
  /** Replaced rather than emptied, since whoever took the last message may still hold them. */
  shared: SharedArrayBuffer[] = [];
  carried: unknown[] = [];
  carriedBytes = 0;
  sawInstance = false;
  sawCrossing = false;
  private readonly visited = new Visited();
  /** Indices into `carried` of buffers that are still the sender's. */
  private moves: number[] = [];
  private number = 0;
  private keyBlockCount = 0;

  constructor(private readonly isCompact: boolean) {
    this.output = new Output(isCompact);
  }

  begin(byteLimit: number): void {
    // A stack overflow may have cut short the tidying after the last message.
    this.abandon();
    this.output.restart(byteLimit);
    this.sawInstance = this.sawCrossing = false;
    this.number = outgoingShapes.nextMessage();
    this.keyBlockCount = 0;
  }

  /** Returns the message's length in bytes. */
  commit(): number {
    const byteLength = this.output.finish();
    this.visited.clear();
    // A getter may have sent one elsewhere since it was met.
    if (this.moves.length > 0)
      for (const index of this.moves) refuseIfDetached(this.carried[index] as ArrayBuffer);
    return byteLength;
  }

  abandon(): void {
    this.visited.clear();
    this.dropCompanions();
  }

  dropCompanions(): void {
    if (this.shared.length > 0) this.shared = [];
    if (this.carried.length === 0) return;
    this.carried = [];
    this.moves = [];
    this.carriedBytes = 0;
  }

  /** Writes a reference if the object is in the message. If not, the caller must write it next. */
  referTo(object: object): boolean {
    const output = this.output;
    const earlier = this.visited.visit(object, output.position);
    if (earlier < 0) return false;
    output.markReferenced(earlier);
    output.header(Tag.Reference, earlier);
    return true;
  }

  /** Writes a record's header and keys. Gives `undefined`, and writes nothing, if the keys get no shape. */
  beginRecord(keys: readonly string[]): OutgoingShape | undefined {
    const output = this.output;
    let shape = outgoingShapes.find(keys);
    if (shape !== undefined && shape.message === this.number) {
      output.header(Tag.RepeatedRecord, shape.position);
      return shape;
    }
    if (this.keyBlockCount === MAX_KEY_BLOCKS) return undefined;
    shape ??= outgoingShapes.add(keys, this.isCompact);
    if (shape === undefined) return undefined;
    this.keyBlockCount++;
    output.word(Tag.Record);
    shape.message = this.number;
    shape.position = output.position;
    output.block(shape.block);
    return shape;
  }

  loseClassOf(instance: object): void {
    this.sawInstance = true;
    noteInstance(instance);
  }

  share(buffer: SharedArrayBuffer): void {
    this.output.header(Tag.Shared, this.shared.push(buffer) - 1);
  }

  carry(object: object, byteLength: number): void {
    this.output.header(Tag.Carried, this.carried.push(object) - 1);
    this.carriedBytes += byteLength;
  }

  carryMoved(buffer: ArrayBuffer): void {
    this.carry(buffer, buffer.byteLength);
    this.moves.push(this.carried.length - 1);
  }

  /** Detaches the sender's moved buffers. */
  takeMovedBuffers(): void {
    if (this.moves.length === 0) return;
    const buffers = this.carried as ArrayBuffer[];
    this.output.attachments.copyBuffers();
    for (const index of this.moves) buffers[index] = takeOwnership(buffers[index]);
    this.moves = [];
  }
}

export function refuseIfDetached(buffer: ArrayBuffer): void {
  if (buffer.byteLength > 0) return;
  try {
    new Uint8Array(buffer);
  } catch {
    throw new Refusal(
      'holds a detached buffer',
      'Its memory has been moved to another thread: leave out move() where the data is needed again.',
    );
  }
}
