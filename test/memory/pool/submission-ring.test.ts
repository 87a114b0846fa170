import assert from 'node:assert/strict';
import type * as Ring from '../../../src/memory/pool/submission-ring';
import { type Scenario, sharedWords, type Source, stepwise, type Thread } from '../../explorer';
import { checkExactlyOnce, verify } from '../../explorer/suite';

type Move = 'push' | 'withdraw oldest' | 'withdraw newest';

interface Race {
  start: number;
  /** How many of the two slots are filled before any worker starts. */
  filled: number;
  moves: Move[];
  /** How many runs each worker makes. */
  runs: number[];
  mortal?: string[];
  /** Whether a thread can be preempted between plain accesses too. */
  isStepwise?: boolean;
}

const CAPACITY = 2;

/** A caller that, like a pool's, notes who has a job before it uses the job's slot again. */
function callerOf(ring: Ring.RingWriter, unclaimed: number, self: Thread) {
  const inRing: { job: number; position: number }[] = [];
  let lastJob = 0;
  const vacate = () => {
    const taker = ring.takerOf(inRing[0].position);
    if (taker === unclaimed) return false;
    const { job } = inRing.shift()!;
    if (taker === 0) self.note('seen withdrawn', job);
    else self.note('seen claimed', 10 * job + taker);
    return true;
  };
  const withdraw = (index: number) => {
    const { job, position } = inRing.at(index)!;
    if (ring.withdraw(position)) self.note('withdrew', job);
  };
  return {
    push() {
      if (inRing.length === CAPACITY && !vacate()) return;
      const job = ++lastJob;
      inRing.push({ job, position: ring.tail });
      ring.push({ job, form: job, datum: job }, { task: job, args: job, allowance: job });
      ring.publish();
    },
    'withdraw oldest': () => withdraw(0),
    'withdraw newest': () => withdraw(-1),
    account() {
      while (inRing.length > 0) assert(vacate(), 'A job is stranded.');
      for (let job = 1; job <= lastJob; job++) self.note('pushed', job);
    },
  };
}

function runOnce(ring: Ring.RingReader, worker: number, self: Thread) {
  if (!ring.refresh()) return;
  while (ring.peek()) {
    if (!ring.claim(worker)) continue;
    const { job, form, datum, task, args, allowance } = ring;
    assert(
      [form, datum, task, args, allowance].every((field) => field === job),
      'An entry is torn.',
    );
    self.step();
    self.note('ran', 10 * job + worker);
  }
  ring.shareProgress();
}

function race({ start, filled, moves, runs, mortal, isStepwise }: Race) {
  return (source: Source): Scenario => {
    const { RingReader, RingWriter, submissionRingWords, UNCLAIMED } = source<typeof Ring>(
      'memory/pool/submission-ring',
    );
    const memory = sharedWords(submissionRingWords(CAPACITY));
    const words = isStepwise ? stepwise(memory) : memory;
    const threads: Scenario['threads'] = {
      caller(self) {
        const caller = callerOf(new RingWriter(words, start), UNCLAIMED, self);
        for (let count = 0; count < filled; count++) caller.push();
        return () => {
          for (const move of moves) caller[move]();
          runs.forEach((_, index) => self.outlive(`worker ${index + 1}`));
          // A replacement knows only the shared head, and must find from it whatever still waits.
          runOnce(new RingReader(words), 9, self);
          caller.account();
        };
      },
    };
    runs.forEach((count, index) => {
      threads[`worker ${index + 1}`] = (self) => {
        const ring = new RingReader(words);
        return () => {
          for (let run = 0; run < count; run++) runOnce(ring, index + 1, self);
        };
      };
    });
    const check: Scenario['check'] = ({ all, dead }) => {
      const [claims, ran] = [all('seen claimed'), all('ran')];
      const lost = claims.filter((claim) => `worker ${claim % 10}` === dead && !ran.includes(claim));
      assert(lost.length <= 1, 'A death cost more than one job.');
      checkExactlyOnce('claimed', [...ran, ...lost], claims);
      checkExactlyOnce('withdrawn', all('withdrew'), all('seen withdrawn'));
      const jobs = claims.map((claim) => (claim / 10) | 0);
      checkExactlyOnce('taken', [...jobs, ...all('withdrew')], all('pushed'));
    };
    return { memory: [memory.buffer], threads, mortal, check };
  };
}

const MODULE = 'memory/pool/submission-ring';

verify(
  {
    'two workers claim while the caller withdraws': race({
      start: -1,
      filled: 2,
      moves: ['withdraw newest', 'withdraw oldest', 'push'],
      runs: [1, 1],
    }),
    'slots are used again under the plain reads of a worker': race({
      start: 2 ** 31 - 2,
      filled: 1,
      moves: ['push', 'withdraw oldest', 'push', 'push'],
      runs: [2],
      isStepwise: true,
    }),
    'a worker is lapped while another keeps up': race({
      start: 2 ** 30 - 2,
      filled: 2,
      moves: ['push', 'push'],
      runs: [1, 2],
    }),
    'a worker dies at any step': race({
      start: -2,
      filled: 2,
      moves: ['push'],
      runs: [1, 1],
      mortal: ['worker 1'],
    }),
  },
  {
    'a store in place of the compare-and-swap': {
      module: MODULE,
      from: 'atomics.compareExchange(this.words, claim, waiting, (taker << 1) | 1) === waiting',
      to: 'this.isWaitingAt(position) && atomics.store(this.words, claim, (taker << 1) | 1) > 0',
      symptom: /Not exactly once/,
    },
    'a claim that does not check the lap': {
      module: MODULE,
      from: 'const waiting = position << 1;',
      to: 'const waiting = this.words[this.slotAt(position) + CLAIM] & ~1;',
      symptom: /Not exactly once|torn/,
    },
    'a tail that is published before its slot': {
      module: MODULE,
      from: 'words[slot + CLAIM] = tail << 1;',
      to: 'atomics.store(words, TAIL, (tail + 1) | 0); words[slot + CLAIM] = tail << 1;',
      symptom: /torn|stranded/,
    },
    'a shared head that runs ahead of the cursor': {
      module: MODULE,
      from: 'this.words[HEAD] = this.cursor',
      to: 'this.words[HEAD] = atomics.load(this.words, TAIL)',
      symptom: /stranded/,
    },
  },
);
