import { Chain } from '../../chain';
import type { QueueMemory } from '../../memory/queue/queue-memory';
import type { NodeRef } from '../../memory/queue/queue-nodes';
import { Progress } from '../../memory/queue/queue-rules';
import type { Request } from '../linked/linked-nodes';
import type { Receiver } from '../transfer-queue';
import { incoming, unpackElement } from './shared-elements';

/**
 * The consumers that wait on a shared queue through one of its objects. Each has a request in shared memory
 * while there is room for one. Requests are interchangeable: whichever yields an element, the oldest pull
 * gets it.
 */
export class SharedPulls<T> {
  readonly waiting = new Chain<Request<T>>();
  /** Oldest first, and never more than there are pulls. */
  private readonly requests: NodeRef[] = [];
  private lastDue: NodeRef | undefined = undefined;

  constructor(
    private readonly memory: QueueMemory,
    private readonly reportEnd: (receiver: Receiver<T>) => void,
  ) {}

  /** Pulls that other threads can't see. */
  get unlistedCount(): number {
    return this.waiting.length - this.requests.length;
  }

  serve(): void {
    while (this.waiting.length > 0 && this.serveFirst());
    while (this.unlistedCount > 0) {
      const request = this.memory.addRequest();
      if (request === undefined) break;
      this.requests.push(request);
    }
  }

  withdraw(pull: Request<T>): boolean {
    while (pull.chain !== undefined) {
      if (this.unlistedCount > 0) return pull.withdraw();
      // Requests are matched in order, so if the newest can't be withdrawn, the oldest has an outcome too.
      if (this.memory.withdraw(this.requests[this.requests.length - 1])) this.requests.pop();
      else this.serveFirst();
    }
    return false;
  }

  /** A consumer that leaves its element lying from one call to the next is blocked, busy or dead. */
  passOverStalled(): void {
    const due = this.waiting.length > 0 ? this.memory.dueRequest() : undefined;
    const last = this.lastDue;
    this.lastDue = due;
    if (due !== undefined && due.node === last?.node && due.generation === last.generation) {
      this.memory.passOver(due);
    }
  }

  /** False if the first pull has to go on waiting. */
  private serveFirst(): boolean {
    const { memory, requests } = this;
    const progress = requests.length > 0 ? memory.collect(requests[0], incoming) : memory.take(incoming);
    if (progress === Progress.Waiting) return false;
    requests.shift();
    if (progress === Progress.Dropped) return true;
    const { receiver } = this.waiting.shift()!;
    if (progress === Progress.Done) deliver(receiver);
    else this.reportEnd(receiver);
    return true;
  }
}

function deliver<T>(receiver: Receiver<T>): void {
  let value: T;
  try {
    value = unpackElement(incoming);
  } catch (error) {
    return receiver.fail(error);
  }
  receiver.receive(value);
}
