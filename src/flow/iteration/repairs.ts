/*
 * Our operators keep a pull waiting where Ix's would have none, and three of Ix's can't have that pull called off.
 * `withAbort` and `flatMap` replace the signal by which a reader finds our iterators up its pipe. `retry` takes an
 * abort for a failure, and tries again for ever without a turn of the event loop.
 *
 * So their links get another way to open, for our readers only. They are known by Ix's private fields: where those
 * differ, the pipe stays as it is.
 */
import { PipeEnd } from './pipe-end';
import { isAsyncIterable } from './reader';
import { type IxIterable, Upstream } from './upstream';

type Selector = (this: unknown, value: unknown, index: number, signal: AbortSignal) => unknown;

interface Link extends IxIterable {
  readonly _source?: unknown;
  readonly _sources?: unknown;
  readonly _others?: unknown;
  /** Of `of`, in which `retry` keeps its source. */
  readonly _args?: unknown;
  /** Of `withAbort`. */
  readonly _signal?: AbortSignal;
  /** These two are of `flatMap`, `switchMap` and their kin. */
  readonly _switchMode?: boolean;
  readonly _selector?: Selector;
}

const seen = new WeakSet<object>();

/** Looks at each link of a pipe once, however often that is read. It can't see into a function, such as `defer`'s. */
export function repairPipe(pipe: unknown): void {
  if (!isLink(pipe)) return;
  const links = [pipe];
  for (const link of links) {
    if (seen.has(link)) continue;
    seen.add(link);
    if (isWithAbort(link)) repairWithAbort(link, link._source as IxIterable);
    if (link._switchMode !== undefined && link._selector !== undefined) repairFlatMap(link, link._selector);
    if (isRetry(link)) repairRetry(link, link._source as Iterable<unknown>);
    for (const field of [link._source, link._sources, link._others, link._args]) {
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

/** A user's own class may have such fields too, and do more. Ix's alone has that method on its own prototype. */
function isWithAbort(link: Link): boolean {
  return '_signal' in link && Object.hasOwn(Object.getPrototypeOf(link) as object, 'withAbort');
}

/** Its source is `repeat(of(pipe))`, and is not asynchronous. */
function isRetry({ _source: attempts }: Link): boolean {
  if (!isLink(attempts) || Symbol.asyncIterator in (attempts as object) || !('_count' in attempts))
    return false;
  const args = (attempts._source as Link | undefined)?._args;
  return Array.isArray(args) && isAsyncIterable(args[0]);
}

function whenAddressed(
  link: Link,
  open: (reader: Upstream, signal?: AbortSignal) => AsyncIterator<unknown>,
): void {
  const original = link[Symbol.asyncIterator];
  Reflect.set(link, Symbol.asyncIterator, (signal?: AbortSignal) => {
    const reader = Upstream.of(signal);
    return reader === undefined ? original.call(link, signal) : open(reader, signal);
  });
}

function repairWithAbort(link: Link, source: IxIterable): void {
  whenAddressed(
    link,
    (reader) => new PipeEnd((signal) => source[Symbol.asyncIterator](signal), link._signal, reader),
  );
}

function repairFlatMap(link: Link, select: Selector): void {
  const open = link[Symbol.asyncIterator];
  whenAddressed(link, (reader, signal) => {
    const _selector: Selector = function (value, index, innerSignal) {
      reader.answerTo(innerSignal);
      const inner = select.call(this, value, index, innerSignal);
      repairPipe(inner);
      return inner;
    };
    return open.call({ ...link, _selector }, signal);
  });
}

function repairRetry(link: Link, attempts: Iterable<unknown>): void {
  const open = link[Symbol.asyncIterator];
  function* until(signal: AbortSignal | undefined): Iterable<unknown> {
    for (const attempt of attempts) {
      if (signal?.aborted) return;
      yield attempt;
    }
  }
  whenAddressed(link, (_, signal) => open.call({ ...link, _source: until(signal) }, signal));
}
