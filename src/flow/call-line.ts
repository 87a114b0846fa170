import type { Lane, LaneSink } from './executor';

interface Caller {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Direct calls of one task. They share a lane, so that they are batched as a stream's values are. */
export class CallLine implements LaneSink {
  isAborted = false;
  readonly lane: Lane;
  private readonly callers = new Map<number, Caller>();
  private nextKey = 0;

  /** `onIdle` is told when the last call has been answered, until there is another. */
  constructor(
    open: (sink: LaneSink) => Lane,
    private readonly onIdle?: () => void,
  ) {
    this.lane = open(this);
  }

  call(args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const key = this.nextKey++;
      // First: a getter in `args` may make another call.
      this.callers.set(key, { resolve, reject });
      try {
        this.lane.send(key, args);
      } catch (error) {
        this.reject(key, error);
        this.flush();
      }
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
  flush(): void {
    if (this.callers.size === 0) this.onIdle?.();
  }

  abort(error: unknown): void {
    this.isAborted = true;
    for (const key of this.callers.keys()) this.reject(key, error);
  }
}
