import { CallLine } from '../flow/call-line';
import type { RemoteLaneHost } from './remote-host';
import { RemoteLane } from './remote-lane';

/** Direct calls, with a line for each task. */
export class RemoteCalls {
  private readonly lines = new Map<string, CallLine>();

  constructor(private readonly host: RemoteLaneHost) {}

  call(task: string, args: unknown[]): Promise<unknown> {
    let line = this.lines.get(task);
    if (line === undefined || line.isAborted) this.lines.set(task, (line = this.open(task)));
    return line.call(args);
  }

  private open(task: string): CallLine {
    const spec = { task, mode: 'call' as const, args: [], concurrency: Infinity, timeout: Infinity };
    return new CallLine((sink) => new RemoteLane(this.host, spec, sink));
  }
}
