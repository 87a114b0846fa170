import { messageOf, textField } from '../../options';

export type OutputName = 'stdout' | 'stderr';

/** A worker's writers are told to wait once this many of its bytes have not left the caller. */
const MOST_UNWRITTEN = 256 << 10;
/** The caller reports what has left it in lots of this many bytes. */
const BYTES_PER_REPORT = MOST_UNWRITTEN / 4;

/**
 * Sends a stream of this worker's to `forward` as it is written. Node's own relay waits for an acknowledgement
 * after each write, and loses what is still waiting when the program ends. So this holds back no bytes, only the
 * callback and the `drain` that a careful writer waits for.
 */
export class OutputCapture {
  private unwritten = 0;
  private heldCallbacks: (() => void)[] = [];
  private owesDrain = false;
  private readonly stream: NodeJS.WriteStream;

  /** `readsMail` says whether `written` will be called. A writer that waits meanwhile would wait for ever. */
  constructor(
    name: OutputName,
    forward: (chunk: Uint8Array) => void,
    private readonly readsMail: () => boolean,
  ) {
    const stream = (this.stream = process[name]);
    stream._writev = (writes: { chunk: string | Uint8Array; encoding: BufferEncoding }[], done) => {
      for (const { chunk, encoding } of writes) {
        const bytes = new Uint8Array(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
        this.unwritten += bytes.length;
        forward(bytes);
      }
      done();
    };
    stopAwaitingNode(stream);
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    const emit = stream.emit.bind(stream);
    stream.write = (...args: unknown[]) => write(...args.map(this.holdIfCallback)) && !this.withholdsDrain();
    stream.emit = (event: string, ...args: unknown[]) =>
      !(event === 'drain' && this.withholdsDrain()) && emit(event, ...args);
  }

  /** This many more bytes have left the caller. It runs none of the user's code before it returns. */
  written(bytes: number): void {
    this.unwritten -= bytes;
    if (this.owesDrain || this.heldCallbacks.length > 0) process.nextTick(this.resume);
  }

  private get isBackedUp(): boolean {
    return this.unwritten >= MOST_UNWRITTEN && this.readsMail();
  }

  private withholdsDrain(): boolean {
    return this.isBackedUp && (this.owesDrain = true);
  }

  private readonly holdIfCallback = (argument: unknown): unknown => {
    if (typeof argument !== 'function') return argument;
    const callback = argument as (error?: unknown) => void;
    return (error?: unknown) => {
      if (error || (!this.isBackedUp && this.heldCallbacks.length === 0)) callback(error);
      else this.heldCallbacks.push(() => callback(error));
    };
  };

  private readonly resume = (): void => {
    if (this.isBackedUp) return;
    const { heldCallbacks, owesDrain } = this;
    this.heldCallbacks = [];
    this.owesDrain = false;
    if (owesDrain) this.stream.emit('drain');
    for (const callback of heldCallbacks) callback();
  };
}

/**
 * What a preload has printed went by Node's relay, and every later write would queue behind its acknowledgement,
 * which needs a turn of both threads' event loops. This is the method that the acknowledgement calls.
 */
function stopAwaitingNode(stream: NodeJS.WriteStream): void {
  if (stream.writableLength === 0) return;
  for (const key of Object.getOwnPropertySymbols(Object.getPrototypeOf(stream))) {
    if (key.description === 'kStdioWantsMoreDataCallback')
      (Reflect.get(stream, key) as () => void).call(stream);
  }
}

/** Relays that wait for one of this thread's streams to drain. They share its listeners. */
const waitingRelays = { stdout: new Set<OutputRelay>(), stderr: new Set<OutputRelay>() };

/** The caller's end of an {@link OutputCapture}. */
export class OutputRelay {
  private unreported = 0;

  constructor(
    private readonly name: OutputName,
    private readonly onWritten: (bytes: number) => void,
  ) {}

  write(chunk: Uint8Array): void {
    this.unreported += chunk.length;
    const isFull =
      process[this.name].write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)) === false;
    if (isFull && process[this.name].writableNeedDrain) this.awaitDrain();
    else this.report();
  }

  private report(): void {
    if (this.unreported < BYTES_PER_REPORT) return;
    this.onWritten(this.unreported);
    this.unreported = 0;
  }

  private awaitDrain(): void {
    const stream = process[this.name];
    const waiting = waitingRelays[this.name];
    const wake = (): void => {
      stream.off('drain', wake).off('close', wake);
      for (const relay of waiting) relay.report();
      waiting.clear();
    };
    if (waiting.size === 0) stream.on('drain', wake).on('close', wake);
    waiting.add(this);
  }
}

/** For a failure that has nobody to be thrown to. */
export function warn(error: unknown): void {
  process.emitWarning(messageOf(error), { type: 'ForkJoinWarning', detail: textField(error, 'stack') });
}
