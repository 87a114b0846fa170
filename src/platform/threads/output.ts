import { messageOf } from '../../options';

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
  private heldCallback: (() => void) | undefined = undefined;
  private owesDrain = false;
  private readonly stream: NodeJS.WriteStream;

  constructor(name: OutputName, forward: (chunk: Uint8Array) => void) {
    const stream = (this.stream = process[name]);
    stream._writev = (writes: { chunk: string | Uint8Array; encoding: BufferEncoding }[], done) => {
      for (const { chunk, encoding } of writes) {
        const bytes = new Uint8Array(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
        this.unwritten += bytes.length;
        forward(bytes);
      }
      if (this.unwritten < MOST_UNWRITTEN) done();
      else this.heldCallback = done;
    };
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    stream.write = (...args: unknown[]) => {
      // Or the stream would queue this chunk behind the last.
      this.release();
      const hasRoom = write(...args);
      this.owesDrain ||= this.heldCallback !== undefined;
      return hasRoom && this.heldCallback === undefined;
    };
  }

  /** This many more bytes have left the caller. It runs none of the user's code before it returns. */
  written(bytes: number): void {
    this.unwritten -= bytes;
    if (this.heldCallback !== undefined) process.nextTick(this.resume);
  }

  private readonly resume = (): void => {
    if (this.unwritten >= MOST_UNWRITTEN) return;
    const emitsDrainItself = this.stream.writableNeedDrain;
    const { owesDrain } = this;
    this.owesDrain = false;
    this.release();
    if (owesDrain && !emitsDrainItself) this.stream.emit('drain');
  };

  private release(): void {
    const callback = this.heldCallback;
    this.heldCallback = undefined;
    callback?.();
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
  process.emitWarning(messageOf(error), { type: 'ForkJoinWarning', detail: (Object(error) as Error).stack });
}
