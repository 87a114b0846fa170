/** What a call has come to so far: 'pending', or what it gave or threw. */
export interface Result {
  state: unknown;
}

interface Entry {
  value: number;
  /** Absent once a put has succeeded. */
  result?: Result;
  isTransfer: boolean;
}

/** A transfer queue as two arrays, with no thought for speed. */
export class QueueModel {
  entries: Entry[] = [];
  consumers: Result[] = [];
  /** What consumers get once the queue is closed and empty. */
  end: string | undefined;
  private isAborted = false;

  constructor(readonly capacity: number) {}

  get queued() {
    return this.entries.slice(0, this.capacity).map((entry) => entry.value);
  }

  send(value: number, isTransfer: boolean): Result {
    if (this.end) return { state: 'closed' };
    const result = { state: 'pending' };
    this.entries.push({ value, result, isTransfer });
    this.settle();
    return result;
  }

  sendNow(value: number, isTransfer: boolean) {
    const result = this.send(value, isTransfer);
    this.withdraw(result, 'gave up');
    return result.state;
  }

  addAll(values: number[]) {
    if (this.end) return 'closed';
    if (values.length > this.capacity - this.queued.length + this.consumers.length) return 'no room';
    for (const value of values) this.send(value, false);
    return 'sent';
  }

  take(): Result {
    const result = { state: 'pending' };
    this.consumers.push(result);
    this.settle();
    return result;
  }

  drain(max: number) {
    return this.entries.slice(0, max).map(() => this.take().state);
  }

  withdraw(result: Result, state: string) {
    if (result.state !== 'pending') return;
    result.state = state;
    this.entries = this.entries.filter((entry) => entry.result !== result);
    this.consumers = this.consumers.filter((consumer) => consumer !== result);
    this.settle();
  }

  removeIf(test: (value: number) => boolean) {
    const removed = this.entries.slice(0, this.capacity).filter((entry) => test(entry.value));
    for (const { result } of removed) if (result) result.state = 'removed';
    this.entries = this.entries.filter((entry) => !removed.includes(entry));
    this.settle();
    return removed.length > 0;
  }

  close(end: string) {
    this.end ??= end;
    this.settle();
  }

  abort(reason: string) {
    if (!this.isAborted) this.end = reason;
    this.isAborted = true;
    const undelivered = this.entries.splice(0);
    for (const { result } of undelivered) if (result) result.state = reason;
    this.settle();
    return undelivered.map((entry) => entry.value);
  }

  private settle() {
    while (this.consumers.length > 0 && this.entries.length > 0) {
      const { value, result } = this.entries.shift()!;
      this.consumers.shift()!.state = value;
      if (result) result.state = 'sent';
    }
    for (const entry of this.entries.slice(0, this.capacity)) {
      if (entry.isTransfer || !entry.result) continue;
      entry.result.state = 'sent';
      entry.result = undefined;
    }
    if (this.end) for (const consumer of this.consumers.splice(0)) consumer.state = this.end;
  }
}
