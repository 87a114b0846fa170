import { errorText, isError } from '../../codec/format/error-classes';
import { decode } from '../../codec/reading/decoder';
import { Encoder } from '../../codec/writing/encoder';
import { SerializationError } from '../../errors';
import { EncodedElement } from '../../memory/queue/encoded-element';

export const MAX_ERROR_BYTES = 32 * 1024;

/** The two encoded elements below live as long as the thread, so they must not keep more than this. */
const RETAINED_BYTES = 256 * 1024;

const usualEncoder = new Encoder('compact');
const outgoing = new EncodedElement();

/** Where elements are read to. Decode one before anything else can use a queue. */
export const incoming = new EncodedElement();

/** The encoded element may be reused by the next call. */
export function packElement(value: unknown, maxBytes: number): EncodedElement {
  const encoder = usualEncoder.orAnother();
  try {
    encoder.encode(value, 'a SharedTransferQueue', 'element');
    if (!encoder.isSelfContained) {
      throw new SerializationError(
        "An element of a SharedTransferQueue is copied as bytes, so it can't hold a SharedArrayBuffer, " +
          'another queue or an object of the runtime such as a Blob. Pass that as a task argument, ' +
          'and send an index through the queue.',
      );
    }
    if (encoder.byteLength > maxBytes) {
      throw new RangeError(
        `The element takes ${encoder.byteLength} bytes, and the queue's maxBytes is ${maxBytes}. ` +
          'Raise maxBytes, or send it in parts.',
      );
    }
    const encoded = encoder.byteLength > RETAINED_BYTES ? new EncodedElement() : outgoing;
    encoded.resize(encoder.byteLength);
    encoder.copyTo(encoded.region, 0);
    return encoded;
  } finally {
    encoder.reset();
  }
}

/** Closing must not fail, so an error that can't be stored gives way to one that says what it was. */
export function packError(error: unknown): EncodedElement {
  try {
    return packElement(error, MAX_ERROR_BYTES);
  } catch {
    const isDescribed = typeof error === 'object' && error !== null && isError(error);
    const gist = isDescribed ? `: ${errorText(error, 'name')}: ${errorText(error, 'message')}` : '.';
    return packElement(unstoredError(gist.slice(0, 2000)), MAX_ERROR_BYTES);
  }
}

export function unpackElement<T>(encoded: EncodedElement): T {
  const value = decode(encoded.region, 0) as T;
  if (encoded === incoming && encoded.byteLength > RETAINED_BYTES) encoded.release();
  return value;
}

export function unpackError(encoded: EncodedElement): unknown {
  return encoded.byteLength === 0 ? unstoredError('.') : unpackElement(encoded);
}

function unstoredError(gist: string): SerializationError {
  return new SerializationError(`The queue was ended with an error that it could not store${gist}`);
}
