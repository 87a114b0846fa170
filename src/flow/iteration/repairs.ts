/*
 * Our operators keep a pull waiting where Ix's would have none, and some of Ix's can't have that pull called off.
 * `withAbort`, `flatMap` and `from` replace or drop the signal by which a reader finds our iterators up its pipe.
 * `retry` takes an abort for a failure, and tries again for ever without a turn of the event loop.
 * `finalize` and `bufferCountOrTime` would wait for ever for a pull that has been called off.
 *
 * So their links get another way to open, for our readers only. They are known by Ix's private fields: where those
 * differ, the pipe stays as it is.
 */
import { isTransferQueue } from '../../channel/transfer-queue';
import { type IxIterable, Upstream } from '../../channel/upstream';
import { PipeEnd } from './pipe-end';
import { isAsyncIterable } from './reader';
import { Unwinding } from './unwinding';

type Selector = (this: unknown, value: unknown, index: number, signal: AbortSignal) => unknown;

interface Link extends IxIterable {
  readonly _source?: unknown;
  /** Of `bufferCountOrTime`. */
  readonly source?: unknown;
  readonly _sources?: unknown;
  readonly _others?: unknown;
  /** Of `of`, in which `retry` keeps its source. */
  readonly _args?: unknown;
  /** Of `withAbort`. */
  readonly _signal?: AbortSignal;
  /** Of `flatMap`, `switchMap` and their kin. */
  readonly _switchMode?: boolean;
  readonly _selector?: Selector;
}

/** Gives the fields that a link has for one reader, whose address is `signal`. */
type Repair = (link: Link, signal: AbortSignal, reader: Upstream) => Partial<Link>;

const seen = new WeakSet<object>();

/** Looks at each link of a pipe once, however often that is read. It can't see into a function, such as `defer`'s. */
export function repairPipe(pipe: unknown): void {
  if (!isLink(pipe)) return;
  const links = [pipe];
  for (const link of links) {
    if (seen.has(link)) continue;
    seen.add(link);
    const repair = repairFor(link);
    if (repair !== undefined) install(link, repair);
    else if ('_action' in link && isLink(link._source)) installUnwinding(link, '_source');
    else if ('maxWaitTime' in link && isLink(link.source)) installUnwinding(link, 'source');
    for (const field of [link._source, link.source, link._sources, link._others, link._args]) {
      // An array may also be the data, of any length.
      const sources: unknown[] = Array.isArray(field) && isAsyncIterable(field[0]) ? field : [field];
      for (const source of sources) if (isLink(source)) links.push(source);
    }
  }
}

function isLink(value: unknown): value is Link {
  const tag = (value as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag];
  return tag === 'AsyncIterableX' || tag === 'IterableX';
}

function repairFor(link: Link): Repair | undefined {
  // A user's own class may have a `_signal` too. Only Ix's has this method on its own prototype.
  if ('_signal' in link && Object.hasOwn(Object.getPrototypeOf(link) as object, 'withAbort'))
    return withAbort;
  if (link._switchMode !== undefined && link._selector !== undefined) return flatMap;
  if (link._selector !== undefined && isTransferQueue(link._source)) return from;
  return isAttempts(link._source) ? retry : undefined;
}

/** The source of `retry` is a synchronous `repeat(of(pipe))`. */
function isAttempts(source: unknown): boolean {
  if (!isLink(source) || Symbol.asyncIterator in (source as object) || !('_count' in source)) return false;
  const args = (source._source as Link | undefined)?._args;
  return Array.isArray(args) && isAsyncIterable(args[0]);
}

/** Opens the link as Ix does, but with these fields in place of its own. */
type OpenWith = (fields: Partial<Link>) => AsyncIterator<unknown>;

/** Has `open` serve our readers. Any other gets the link as it was. */
function intercept(
  link: Link,
  open: (openWith: OpenWith, signal: AbortSignal, reader: Upstream) => AsyncIterator<unknown>,
): void {
  const original = link[Symbol.asyncIterator];
  Reflect.set(link, Symbol.asyncIterator, (signal?: AbortSignal) => {
    const reader = Upstream.of(signal);
    if (reader === undefined) return original.call(link, signal);
    return open(
      (fields) => original.call(Object.assign(Object.create(link), fields), signal),
      signal!,
      reader,
    );
  });
}

function install(link: Link, repair: Repair): void {
  intercept(link, (openWith, signal, reader) => openWith(repair(link, signal, reader)));
}

function installUnwinding(link: Link, field: '_source' | 'source'): void {
  intercept(
    link,
    (openWith, _, reader) =>
      new Unwinding(link[field] as IxIterable, reader, (source) => openWith({ [field]: source })),
  );
}

const withAbort: Repair = ({ _source, _signal }, _, reader) => {
  const open = (signal: AbortSignal): AsyncIterator<unknown> =>
    (_source as IxIterable)[Symbol.asyncIterator](signal);
  return { _source: { [Symbol.asyncIterator]: () => new PipeEnd(open, _signal, reader) } };
};

const from: Repair = ({ _source }, signal) => ({ _source: openedWith(signal, _source) });

const flatMap: Repair = ({ _selector: select }, _, reader) => ({
  _selector(value, index, innerSignal) {
    reader.answerTo(innerSignal);
    const inner = select!.call(this, value, index, innerSignal);
    repairPipe(inner);
    return isTransferQueue(inner) ? openedWith(innerSignal, inner) : inner;
  },
});

const retry: Repair = ({ _source }, signal) => ({ _source: until(signal, _source as Iterable<unknown>) });

function openedWith(signal: AbortSignal, queue: unknown): AsyncIterable<unknown> {
  return { [Symbol.asyncIterator]: () => (queue as IxIterable)[Symbol.asyncIterator](signal) };
}

function* until(signal: AbortSignal, attempts: Iterable<unknown>): Iterable<unknown> {
  for (const attempt of attempts) {
    if (signal.aborted) return;
    yield attempt;
  }
}
