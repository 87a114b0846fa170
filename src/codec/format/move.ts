import { brands } from '../../platform/values';

const marked = new WeakSet<ArrayBufferLike>();
let isAnyMarked = false;

/**
 * Marks binary data to be handed to the other thread without a copy, and returns it. It works in an
 * argument or a result, at any depth. Once the value is sent, the sender's buffer is detached and empty.
 *
 * A view of part of a buffer is copied instead, as is memory that can't be detached. Shared memory stays shared.
 *
 * @example
 * ```ts
 * const pixels = new Uint8Array(4096 * 4096);
 * const blurred = await pool.invoke(blur, move(pixels)); // pixels.length is now 0
 * ```
 */
export function move<T extends ArrayBufferLike | ArrayBufferView>(bufferOrView: T): T {
  if (ArrayBuffer.isView(bufferOrView)) {
    if (bufferOrView.byteLength === bufferOrView.buffer.byteLength) marked.add(bufferOrView.buffer);
  } else if (brands.isAnyArrayBuffer(bufferOrView)) {
    marked.add(bufferOrView);
  } else {
    throw new TypeError(
      'move() takes an ArrayBuffer, a typed array, a Buffer or a DataView. ' +
        'To move one inside an object, mark it there: { pixels: move(pixels) }.',
    );
  }
  isAnyMarked = true;
  return bufferOrView;
}

export function isMarkedToMove(buffer: ArrayBuffer): boolean {
  return isAnyMarked && marked.has(buffer);
}
