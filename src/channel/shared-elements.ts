import { decode } from '../codec/decoder';
import { Encoder } from '../codec/encoder';
import { errorText, isError } from '../codec/error-classes';
import { SerializationError } from '../errors';
import { Parcel } from '../memory/parcel';

export const MAX_ERROR_BYTES = 32 * 1024;

/** The two parcels below live as long as the thread, so they must not keep more than this. */
const RETAINED_BYTES = 256 * 1024;

const usualEncoder = new Encoder('fork');
const outgoing = new Parcel();

/** Where elements are read to. Decode one before anything else can use a queue. */
export const incoming = new Parcel();

/** The parcel may be reused by the next call. */
export function packElement(value: unknown, maxBytes: number): Parcel {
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
    const parcel = encoder.byteLength > RETAINED_BYTES ? new Parcel() : outgoing;
    parcel.resize(encoder.byteLength);
    encoder.copyTo(parcel.region, 0);
    return parcel;
  } finally {
    encoder.reset();
  }
}

/** Closing must not fail, so an error that can't be stored gives way to one that says what it was. */
export function packError(error: unknown): Parcel {
  try {
    return packElement(error, MAX_ERROR_BYTES);
  } catch {
    const isDescribed = typeof error === 'object' && error !== null && isError(error);
    const gist = isDescribed ? `: ${errorText(error, 'name')}: ${errorText(error, 'message')}` : '.';
    return packElement(unstoredError(gist.slice(0, 2000)), MAX_ERROR_BYTES);
  }
}

export function unpackElement<T>(parcel: Parcel): T {
  const value = decode(parcel.region, 0) as T;
  if (parcel === incoming && parcel.byteLength > RETAINED_BYTES) parcel.release();
  return value;
}

export function unpackError(parcel: Parcel): unknown {
  return parcel.byteLength === 0 ? unstoredError('.') : unpackElement(parcel);
}

function unstoredError(gist: string): SerializationError {
  return new SerializationError(`The queue was ended with an error that it could not store${gist}`);
}
