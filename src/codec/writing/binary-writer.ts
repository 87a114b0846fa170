import { allocateBuffer, brands, bufferPrototype, tracksLength } from '../../platform/values';
import { Constant, Limit, Tag } from '../format/format';
import { isMarkedToMove } from '../format/move';
import { hasUserClass, prototypeOf } from '../format/realm';
import { isOrdinaryView, kindOf, ViewKind } from '../format/views';
import { type Draft, refuseIfDetached } from './draft';
import { Refusal } from './refusal';

type Resizable = { resizable?: boolean; growable?: boolean; maxByteLength?: number };

/** Chooses how binary data goes: shared, moved, copied beside the message, or inside it. */
export class BinaryWriter {
  constructor(
    private readonly draft: Draft,
    private readonly isAlwaysInline: boolean,
  ) {}

  view(view: ArrayBufferView): void {
    const draft = this.draft;
    const kind = kindOf(view);
    if (!isOrdinaryView(view, kind) && prototypeOf(view) !== bufferPrototype && hasUserClass(view)) {
      draft.loseClassOf(view);
    }
    const buffer = view.buffer;
    if (isShared(buffer)) return this.placedView(view, kind, buffer);
    const bufferLength = buffer.byteLength;
    if (bufferLength === 0) refuseIfDetached(buffer);
    if (kind === ViewKind.DataView || view.byteLength === 0) refuseIfOutOfBounds(view, kind);
    // A subclass may mean something else by `length`.
    const bytes =
      kind <= ViewKind.Uint8Array && (view as Uint8Array).length === view.byteLength
        ? (view as Uint8Array)
        : new Uint8Array(buffer, view.byteOffset, view.byteLength);
    const isResizable = bytes.length === bufferLength && canResize(buffer);
    if (isResizable && !tracksLength(view)) return this.placedView(view, kind, buffer);
    draft.output.header(Tag.View, kind);
    // The rest of the buffer may be anyone's data, as in Node's slab, so it stays behind.
    if (bytes.length !== bufferLength) this.copy(bytes);
    else if (!draft.referTo(buffer)) this.wholeBuffer(buffer, bytes, isResizable);
  }

  buffer(buffer: ArrayBufferLike): void {
    if (isShared(buffer)) return this.draft.share(buffer);
    refuseIfDetached(buffer);
    this.wholeBuffer(buffer, new Uint8Array(buffer), canResize(buffer));
  }

  private placedView(view: ArrayBufferView, kind: ViewKind, buffer: ArrayBufferLike): void {
    const { draft } = this;
    const { output } = draft;
    output.header(Tag.PlacedView, kind);
    if (!draft.referTo(buffer)) this.buffer(buffer);
    output.number(view.byteOffset);
    if (canResize(buffer) && tracksLength(view)) output.header(Tag.Constant, Constant.Undefined);
    else output.number(kind === ViewKind.DataView ? view.byteLength : (view as Uint8Array).length);
  }

  private wholeBuffer(buffer: ArrayBuffer, bytes: Uint8Array, isResizable: boolean): void {
    if (!this.isAlwaysInline && isMarkedToMove(buffer)) return this.draft.carryMoved(buffer);
    if (!isResizable) return this.copy(bytes);
    const output = this.draft.output;
    output.word(Tag.ResizableBytes);
    output.number((buffer as Resizable).maxByteLength!);
    output.bytes(bytes);
  }

  private copy(bytes: Uint8Array): void {
    const { output } = this.draft;
    const fits = output.byteLength + bytes.length <= (Limit.BytesBeforeCarrying as number);
    if (fits || this.isAlwaysInline || bytes.length < (Limit.CarriedBytes as number))
      return output.bytes(bytes);
    const copy = allocateBuffer(bytes.length);
    copy.set(bytes);
    this.draft.carry(copy.buffer, copy.length);
  }
}

function isShared(buffer: ArrayBufferLike): buffer is SharedArrayBuffer {
  return !(buffer instanceof ArrayBuffer) && brands.isSharedArrayBuffer(buffer);
}

function canResize(buffer: ArrayBufferLike): boolean {
  return ((buffer as Resizable).resizable ?? (buffer as Resizable).growable) === true;
}

/** Such a typed array passes for an empty one, until one of its methods is called. */
function refuseIfOutOfBounds(view: ArrayBufferView, kind: ViewKind): void {
  try {
    if (kind === ViewKind.DataView) void view.byteLength;
    else Uint8Array.prototype.at.call(view, 0);
  } catch {
    throw new Refusal(
      'is a view that is out of bounds, since its buffer has shrunk',
      'Make a new view after resize(), or one with no length, which follows its buffer.',
    );
  }
}
