import { messageOf } from '../../options';

export type OutputName = 'stdout' | 'stderr';

/**
 * Sends this worker's output to `forward` as it is written. Node's own relay waits for an acknowledgement
 * after each write, and loses what is still waiting when the program ends.
 */
export function captureOutput(forward: (name: OutputName, chunk: Uint8Array) => void): void {
  for (const name of ['stdout', 'stderr'] as const) {
    process[name]._writev = (writes: { chunk: string | Uint8Array; encoding: BufferEncoding }[], done) => {
      for (const { chunk, encoding } of writes) {
        forward(name, new Uint8Array(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk));
      }
      done();
    };
  }
}

export function writeOutput(name: OutputName, chunk: Uint8Array): void {
  process[name].write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength));
}

/** For a failure that has nobody to be thrown to. */
export function warn(error: unknown): void {
  process.emitWarning(messageOf(error), { type: 'ForkJoinWarning', detail: (Object(error) as Error).stack });
}
