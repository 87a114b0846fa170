import assert from 'node:assert/strict';
import type { EncodedElement } from '../../../src/memory/queue/encoded-element';
import { Cell, Field, FIRST_NODE, NODE_CELLS } from '../../../src/memory/queue/queue-layout';
import type { QueueMemory } from '../../../src/memory/queue/queue-memory';
import type { NodeHandle } from '../../../src/memory/queue/queue-nodes';
import { Progress, SendMode, Status } from '../../../src/memory/queue/queue-rules';
import type { Scenario, Source, Thread } from '../../explorer';

const IMPATIENT = { spins: 0, pauses: [] };
/** Two blocks, so that every element is a chain. */
const ELEMENT_BYTES = 72;

/** A thread's calls, made of the same steps as the queue's own. Its sleeps have no timeout to hide a lost wake-up. */
export class Actor {
  constructor(
    readonly memory: QueueMemory,
    private readonly self: Pick<Thread, 'note'>,
    private readonly newElement: (byteLength?: number) => EncodedElement,
  ) {}

  /** Waits for the outcome, or if `givesUp`, withdraws at once. */
  send(value: number, mode: SendMode, givesUp = false) {
    const { memory } = this;
    const encoded = this.elementOf(value);
    let sent = memory.send(encoded, mode);
    if (sent === Progress.NoBytes && mode <= SendMode.Transfer) {
      const ticket = memory.addTicket();
      if (ticket) this.self.note('promised', value);
      sent = this.until(() => memory.send(encoded, mode, ticket !== undefined), Progress.NoBytes);
      if (ticket) memory.withdraw(ticket);
    }
    if (typeof sent === 'object') {
      const handle = sent;
      sent =
        givesUp && memory.withdrawSend(handle)
          ? Progress.Waiting
          : this.until(() => memory.progressOfSend(handle));
    }
    if (sent !== Progress.Done) return this.self.note('refused', value);
    this.self.note(
      mode === SendMode.Transfer || mode === SendMode.TryTransfer ? 'transferred' : 'put',
      value,
    );
  }

  sendAll(values: number[]) {
    const progress = this.memory.sendAll(values.map((value) => this.elementOf(value)));
    for (const value of values) this.self.note(progress === Progress.Done ? 'put' : 'refused', value);
  }

  /** False if the queue has ended, or if it gave up. */
  take(givesUp = false) {
    const { memory } = this;
    const encoded = this.newElement();
    let progress = memory.take(encoded);
    while (progress === Progress.Waiting || progress === Progress.Dropped) {
      const request = memory.addRequest() as NodeHandle;
      if (givesUp && memory.withdraw(request)) return false;
      progress = this.until(() => memory.collect(request, encoded));
    }
    if (progress === Progress.Done) this.self.note('taken', valueOf(encoded));
    return progress === Progress.Done;
  }

  takeAll() {
    while (this.take());
  }

  abort() {
    this.memory.end(Status.Aborted);
    for (const encoded of this.memory.undelivered()) this.self.note('returned', valueOf(encoded));
  }

  private until<R>(look: () => R, notYet = Progress.Waiting) {
    for (;;) {
      const reading = this.memory.changes.read();
      const progress = look();
      if (progress !== notYet) return progress;
      this.memory.changes.sleep(reading);
    }
  }

  private elementOf(value: number) {
    const encoded = this.newElement(ELEMENT_BYTES);
    encoded.region.words.fill(value);
    return encoded;
  }
}

function valueOf({ region: { words }, byteLength }: EncodedElement) {
  assert.ok(byteLength === ELEMENT_BYTES && words.every((word) => word === words[0]), 'An element is torn.');
  return words[0];
}

export interface Plan {
  capacity?: number;
  /** How many elements `maxBytes` has room for. */
  room?: number;
  threads: Record<string, (actor: Actor, self: Thread) => void>;
  mortal?: string[];
  preemptions?: number;
  /** Further demands on the values noted for each event. `left` is what the queue held at the end. */
  check?(all: (event: string) => number[], left: number[]): void;
}

/** Checks that no element is lost, doubled, torn or misreported, and that all memory comes back. */
export function scenarioOf(source: Source, plan: Plan): Scenario {
  const { QueueLayout } =
    source<typeof import('../../../src/memory/queue/queue-layout')>('memory/queue/queue-layout');
  const { QueueMemory } =
    source<typeof import('../../../src/memory/queue/queue-memory')>('memory/queue/queue-memory');
  const { EncodedElement } = source<typeof import('../../../src/memory/queue/encoded-element')>(
    'memory/queue/encoded-element',
  );
  const { capacity = Infinity, room = 2, mortal, preemptions = 2 } = plan;
  const names = Object.keys(plan.threads);
  const layout = QueueLayout.create({ capacity, maxBytes: room * 128, errorBytes: 0, waits: 3, journals: 3 });
  // Every counter is about to wrap.
  layout.clock[0] = 2 ** 31 - 3 * 1024;
  layout.changes[0] = 2 ** 31 - 4;
  for (let node = FIRST_NODE; node * NODE_CELLS < layout.cells.length; node++) {
    layout.cells[node * NODE_CELLS + Field.Stamp] = 2 ** 31 - 16;
  }
  const actorFor = (threadId: number, self: Pick<Thread, 'note'>) =>
    new Actor(
      new QueueMemory(layout, threadId, IMPATIENT),
      self,
      (byteLength) => new EncodedElement(byteLength),
    );

  const threads = names.map((name, id) => [
    name,
    (self: Thread) => () => plan.threads[name](actorFor(id, self), self),
  ]);
  return {
    memory: [layout.buffer],
    threads: Object.fromEntries(threads),
    mortal,
    preemptions,
    check({ all, dead }) {
      const left: number[] = [];
      const inspector = actorFor(names.length, { note: (_, value) => left.push(value as number) });
      const isAborted = inspector.memory.status === Status.Aborted;
      while (inspector.take(true));

      const accounted = [...all('taken'), ...all('returned'), ...left];
      assert.equal(new Set(accounted).size, accounted.length, 'An element was delivered twice.');
      for (const value of all('refused')) {
        assert.ok(!all('taken').includes(value) && !left.includes(value), 'A refused element was delivered.');
      }
      const lost = [
        ...all('transferred').filter((value) => !all('taken').includes(value)),
        ...all('put').filter((value) => !accounted.includes(value)),
      ];
      assert.ok(lost.length <= (dead?.startsWith('consumer') ? 1 : 0), 'An element was lost.');
      if (!isAborted) {
        const inUse = [
          layout.cells[Cell.WaitPool + 1],
          layout.cells[Cell.ElementPool + 1],
          ...layout.holders,
        ];
        assert.ok(
          inUse.every((count) => count === 0),
          'Memory was not given back.',
        );
      }
      plan.check?.(all, left);
    },
  };
}
