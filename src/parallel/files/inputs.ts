import { isAsyncIterable } from '../../flow/iteration/reader';
import { wrongType } from '../../options';
import { chunksOfFile, type FileIdentity, locatePath, sizeOfFile, textBytes } from '../../platform/file-io';
import { openPipe } from '../../platform/node-streams';
import { brands } from '../../platform/values';
import { ignore } from '../../promises';

/** What is used of a web `ReadableStream`. */
interface WebStream {
  getReader(): { read(): Promise<{ done: boolean; value?: unknown }>; cancel(): Promise<void> };
}

/** What is used of a `Blob` or a `File`. */
interface BlobLike {
  readonly size: number;
  stream(): WebStream;
}

type Stored = string | { readonly href: string; readonly protocol: string } | BlobLike;

/** What the file sources read: a path, a `file:` URL, a `Blob` or `File`, an array of those, or a stream of bytes. */
export type FileInput = Stored | readonly Stored[] | AsyncIterable<Uint8Array | string> | WebStream;

/** One file or stream. */
export interface Input {
  /** For messages. */
  readonly name: string | undefined;
  size(): number | undefined;
  open(): OpenInput;
}

export interface OpenInput {
  readonly chunks: AsyncIterable<Uint8Array>;
  /** Once it has given a chunk: how workers can read it themselves, if they can. */
  identity?: FileIdentity;
  /** The stream had decoded its bytes already. */
  wasText?: boolean;
  /** Lets go of a stream at once. An iterator would do so only after its next chunk, which may never come. */
  close?(): void;
}

const EXPECTED = 'a path, a file: URL, a Blob, an array of those, or a stream of bytes';

export function inputsOf(input: unknown, caller: string): Input[] {
  const name = `The input of ${caller}`;
  if (Array.isArray(input))
    return Array.from(input, (item, index) => storedInput(item, `${name}, at ${index},`));
  if (!isWebStream(input) && !isAsyncIterable(input)) return [storedInput(input, name)];
  const { path } = input as { path?: unknown };
  return [
    {
      name: typeof path === 'string' ? path : undefined,
      size: ignore as () => undefined,
      open: () => openStream(input),
    },
  ];
}

function storedInput(input: unknown, name: string): Input {
  const { protocol, stream, name: fileName } = Object(input) as Record<string, unknown>;
  if (typeof stream === 'function') {
    const blob = input as BlobLike;
    const own = typeof fileName === 'string' ? fileName : undefined;
    return { name: own, size: () => blob.size, open: () => openStream(blob.stream()) };
  }
  if (typeof protocol === 'string' && protocol !== 'file:')
    throw new TypeError(
      `${name} is a URL of ${protocol}, not of file:. Fetch it, and give the response's body.`,
    );
  if (protocol === undefined && (typeof input !== 'string' || input === ''))
    throw wrongType(name, EXPECTED, input);
  const { name: shown, path } = locatePath(String(input));
  return { name: shown, size: () => sizeOfFile(path), open: () => openPath(path) };
}

function openPath(path: string): OpenInput {
  let pipe: AsyncIterable<Uint8Array> | undefined;
  let isClosed = false;
  async function* chunks(): AsyncGenerator<Uint8Array, void> {
    pipe = await openPipe(path);
    if (isClosed) return close();
    yield* pipe ?? chunksOfFile(path, (identity) => (opened.identity = identity));
  }
  function close(): void {
    isClosed = true;
    destroy(pipe);
  }
  const opened: OpenInput = { chunks: chunks(), close };
  return opened;
}

function destroy(stream: unknown): void {
  (stream as { destroy?(): void } | undefined)?.destroy?.();
}

function isWebStream(input: unknown): input is WebStream {
  return typeof (input as Partial<WebStream> | undefined)?.getReader === 'function';
}

function openStream(stream: WebStream | AsyncIterable<unknown>): OpenInput {
  const reader = isWebStream(stream) ? stream.getReader() : undefined;
  const items = reader ? { [Symbol.asyncIterator]: () => ({ next: () => reader.read() }) } : stream;
  async function* chunks(): AsyncGenerator<Uint8Array, void> {
    // The first half of a surrogate pair waits for the second.
    let half = '';
    for await (const item of items as AsyncIterable<unknown>) {
      opened.wasText ??= typeof item === 'string';
      if (typeof item === 'string') {
        const text = half + item;
        half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
        yield textBytes(text.slice(0, text.length - half.length));
      } else if (ArrayBuffer.isView(item))
        yield new Uint8Array(item.buffer, item.byteOffset, item.byteLength);
      else if (brands.isArrayBuffer(item)) yield new Uint8Array(item);
      else
        throw wrongType(
          "A chunk of a pipeline's input",
          'bytes. For a stream of values, use parallel(source)',
          item,
        );
    }
    yield textBytes(half);
  }
  const close = (): unknown => (reader ? reader.cancel().catch(ignore) : destroy(stream));
  const opened: OpenInput = { chunks: chunks(), close };
  return opened;
}
