import type { LaneSink } from '../flow/executor';
import type { RemoteLaneHost } from './remote-host';
import { RemoteLane } from './remote-lane';

interface Caller {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Direct calls. Those of one task share a lane, so that they are batched as a stream's values are. */
export class RemoteCalls {
  private readonly lines = new Map<string, CallLine>();

  constructor(private readonly host: RemoteLaneHost) {}

  call(task: string, args: unknown[]): Promise<unknown> {
    let line = this.lines.get(task);
    if (line === undefined || line.isAborted) this.lines.set(task, (line = new CallLine(this.host, task)));
    return line.call(args);
  }
}

class CallLine implements LaneSink {
  isAborted = false;
  private readonly lane: RemoteLane;
  private readonly callers = new Map<number, Caller>();
  private nextKey = 0;

  constructor(host: RemoteLaneHost, task: string) {
    const spec = { task, mode: 'call' as const, args: [], concurrency: Infinity, timeout: Infinity };
    this.lane = new RemoteLane(host, spec, this);
  }

  call(args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const key = this.nextKey++;
      this.lane.send(key, args);
      this.callers.set(key, { resolve, reject });
    });
  }

  resolve(key: number, value: unknown): void {
    this.callers.get(key)?.resolve(value);
    this.callers.delete(key);
  }

  reject(key: number, error: unknown): void {
    this.callers.get(key)?.reject(error);
    this.callers.delete(key);
  }

  /** A call has no yields. */
  yield(): void {}

  /** Settling a promise runs no user code, so nothing was put off. */
  flush(): void {}

  abort(error: unknown): void {
    this.isAborted = true;
    for (const key of this.callers.keys()) this.reject(key, error);
  }
}
