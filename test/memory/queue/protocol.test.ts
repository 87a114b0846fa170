import assert from 'node:assert/strict';
import { SendMode, Status } from '../../../src/memory/queue/queue-rules';
import { Counterexample, explore, loadSource, type Thread } from '../../explorer';
import { scenarioOf, type Actor, type Plan } from './protocol-harness';

/** What the pool does: when the first thread has ended, it clears up after it. Then it closes the queue. */
const poolOver = (name: string) => (actor: Actor, self: Thread) => {
  if (self.outlive(name)) actor.memory.withdrawThread(0);
  actor.memory.end(Status.Closed);
};

const plans = {
  rendezvous: {
    capacity: 0,
    threads: { producer: (actor) => actor.send(1, SendMode.Put), consumer: (actor) => actor.take() },
  },
  'both sides withdrawing': {
    threads: {
      producer: (actor) => actor.send(1, SendMode.Transfer, true),
      consumer: (actor) => actor.take(true),
    },
  },
  'tryTransfer against a withdrawal': {
    threads: {
      producer: (actor) => actor.send(1, SendMode.TryTransfer),
      consumer: (actor) => actor.take(true),
    },
  },
  'a blocked put that withdraws as room is made': {
    capacity: 1,
    threads: {
      producer(actor) {
        actor.send(1, SendMode.Put);
        actor.send(2, SendMode.Put, true);
      },
      consumer: (actor) => actor.take(true),
    },
    check: (all) => assert.ok(!all('taken').includes(2)),
  },
  'close against producers, one waiting for bytes': {
    room: 1,
    preemptions: 1,
    threads: {
      producer: (actor) => [1, 2].forEach((value) => actor.send(value, SendMode.Put)),
      consumer(actor) {
        actor.memory.end(Status.Closed);
        actor.takeAll();
      },
    },
    check: (all, left) =>
      assert.ok(left.length === 0 && all('promised').every((n) => all('taken').includes(n))),
  },
  'abort against a take and a withdrawal': {
    preemptions: 1,
    threads: {
      producer: (actor) => actor.send(1, SendMode.Transfer, true),
      consumer: (actor) => actor.take(),
      aborter: (actor) => actor.abort(),
    },
  },
  'clear against a take': {
    preemptions: 1,
    threads: {
      producer: (actor) => actor.send(1, SendMode.Transfer),
      consumer(actor) {
        actor.memory.removeFirst();
        actor.memory.end(Status.Closed);
        actor.take();
      },
    },
  },
  'a consumer that is passed over': {
    preemptions: 1,
    threads: {
      consumer: (actor) => actor.take(),
      producer(actor) {
        actor.send(1, SendMode.Put);
        const due = actor.memory.dueRequest();
        if (due) actor.memory.passOver(due);
      },
    },
    check: (all) => assert.deepEqual(all('taken'), [1]),
  },
  'a producer that dies': {
    mortal: ['producer'],
    preemptions: 1,
    threads: {
      producer: (actor) => actor.send(1, SendMode.Transfer),
      consumer: (actor) => actor.take(),
      pool: poolOver('producer'),
    },
  },
  'a producer that dies in addAll': {
    mortal: ['producer'],
    threads: { producer: (actor) => actor.sendAll([1, 2]), pool: poolOver('producer') },
    check: (_, left) => assert.ok(left.length === 0 || left.join() === '1,2'),
  },
  'a consumer that dies': {
    mortal: ['consumer'],
    preemptions: 1,
    threads: {
      consumer: (actor) => actor.take(true),
      producer: (actor) => actor.send(1, SendMode.TryTransfer),
      pool: poolOver('consumer'),
    },
  },
  'a plain worker that dies, with nobody to clear up': {
    mortal: ['producer'],
    preemptions: 0,
    threads: {
      producer: (actor) => actor.send(1, SendMode.Put),
      survivor(actor, self) {
        const hasDied = self.outlive('producer');
        actor.send(2, SendMode.Put);
        actor.memory.end(Status.Closed);
        actor.takeAll();
        // Only so that the check of the memory applies.
        if (hasDied) actor.memory.withdrawThread(0);
      },
    },
    check: (all) => assert.equal(all('taken').at(-1), 2),
  },
} satisfies Record<string, Plan>;

it.each(Object.entries(plans))('keeps its promises in every schedule of %s', (_, plan) => {
  expect(explore(scenarioOf(loadSource(), plan))).toBeGreaterThan(20);
});

it.each<[string, keyof typeof plans, string, string, string]>([
  ['an advance wakes nobody', 'rendezvous', 'change-count', '    this.wakeAll();\n', ''],
  [
    'a sleeper ignores a change since its look',
    'rendezvous',
    'change-count',
    'if (this.listen(reading))',
    'this.listen(reading); reading = this.read();',
  ],
  [
    'a withdrawal ignores a match',
    'tryTransfer against a withdrawal',
    'queue-memory',
    'state !== State.Matched &&',
    '',
  ],
  [
    'a producer withdraws a put that was admitted',
    'a blocked put that withdraws as room is made',
    'queue-memory',
    'this.rules.progressOfSend(ref) === Progress.Waiting &&',
    '',
  ],
  [
    'publishing does not look for a close again',
    'close against producers, one waiting for bytes',
    'queue-memory',
    'const refusal = rules.refusal(mode, hasTicket);',
    'const refusal = undefined;',
  ],
  [
    'consumers do not wait for a ticket',
    'close against producers, one waiting for bytes',
    'queue-rules',
    ' + this.cells.get(Cell.TicketCount)',
    '',
  ],
  [
    "a dead consumer's element is not freed",
    'a consumer that dies',
    'queue-rules',
    'nodes.free(nodes.get(node, Field.Element));',
    '',
  ],
  [
    "a dead producer's journal is not recovered",
    'a producer that dies',
    'queue-memory',
    'cells.recover(owner);',
    '',
  ],
])('is caught if %s', (_, plan, module, from, to) => {
  const source = loadSource({ mutation: { module: `memory/queue/${module}`, from, to } });
  expect(() => explore(scenarioOf(source, plans[plan]))).toThrow(Counterexample);
});
