import { isIxIterable, type IxIterable, Upstream } from '../channel/upstream';
import { PipeEnd } from '../flow/iteration/pipe-end';
import { repairPipe } from '../flow/iteration/repairs';
import { isMulticast, Multicast } from './multicast';
import { AsyncIterableX } from './peer';

type Operator = (source: unknown) => unknown;

interface Link extends IxIterable {
  readonly pipe?: unknown;
  /** Of `create`: what opens it. */
  readonly _fn?: (...args: unknown[]) => unknown;
}

/** An operator's source, and the address that it gets if the operator opens it. */
interface Application {
  readonly source: unknown;
  upstream?: Upstream;
}

let applying: Application | undefined;

/** The links that Ix's operators have made in our pipes, and whether each is the last of one. */
const isLast = new WeakMap<IxIterable, boolean>();

/**
 * `pipe`, for our iterables and for what is piped from them. Our operators read ahead, so they have to hear that
 * their consumer has left even where Ix's don't say so, and only the whole pipe can tell them.
 */
export function pipeThrough(this: unknown, ...args: unknown[]): unknown {
  const steps = args.map((arg) => (typeof arg === 'function' ? stepOf(arg as Operator) : arg));
  const pipe = (AsyncIterableX.prototype.pipe as (...args: unknown[]) => unknown).apply(this, steps);
  if (isIxIterable(pipe) && isLast.has(pipe)) isLast.set(pipe, true);
  return pipe;
}

/** `share` and its kin open their source as they are applied, with no signal. */
export function signalWhileApplying(source: unknown): AbortSignal | undefined {
  if (applying === undefined || applying.source !== source) return undefined;
  return (applying.upstream ??= new Upstream(undefined)).signal;
}

function during<R>(application: Application, body: () => R): R {
  const outer = applying;
  applying = application;
  try {
    return body();
  } finally {
    applying = outer;
  }
}

function stepOf(operator: Operator): Operator {
  return (source) => {
    const application: Application = { source };
    const link = during(application, () => operator(source));
    if (isIxIterable(link) && (link as Link).pipe !== pipeThrough && !isLast.has(link))
      adopt(link, application);
    return link;
  };
}

/** The link itself is changed, so that it keeps its class: `thenBy` needs that of `orderBy`. */
function adopt(link: Link, { source, upstream }: Application): void {
  isLast.set(link, false);
  repairPipe(link);
  const original = link[Symbol.asyncIterator];
  const multicast = upstream !== undefined && isMulticast(link) ? new Multicast(upstream) : undefined;
  const open = (signal: AbortSignal | undefined): AsyncIterator<unknown> => {
    const iterator = original.call(link, signal);
    return multicast?.read(iterator, signal) ?? iterator;
  };
  // `scan` keeps its callback under the same name.
  if (typeof link._fn === 'function' && !('_source' in link)) addressWhenOpened(link, link._fn, source);
  Reflect.set(link, 'pipe', pipeThrough);
  const readers = new WeakSet<AbortSignal>();
  Reflect.set(link, Symbol.asyncIterator, (signal = signalWhileApplying(link)) => {
    // Each round of `repeat` or `retry` is a pipe of its own, or what it leaves open would pile up.
    if (isLast.get(link) || readers.has(signal!)) return new PipeEnd(open, signal);
    if (signal !== undefined) readers.add(signal);
    return open(signal);
  });
}

/** With a selector, `publish` and `memoize` are applied anew for each reader, whose own the source then is. */
function addressWhenOpened(link: Link, open: (...args: unknown[]) => unknown, source: unknown): void {
  Reflect.set(link, '_fn', (...args: unknown[]) =>
    during({ source, upstream: Upstream.of(args[0] as AbortSignal) }, () => open.apply(link, args)),
  );
}
