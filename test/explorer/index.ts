import { Choices } from './choices';
import type { Scenario } from './scenario';
import { Schedule } from './schedule';
import { Snapshots } from './snapshots';

export { atomics, stepwise } from './model-atomics';
export { runningThread } from './model-thread';
export type { Outcome, Scenario, Thread } from './scenario';
export { loadSource, type Mutation, type Source } from './source';

/** A schedule that went wrong. The message lists its steps. */
export class Counterexample extends Error {}

export function sharedWords(count: number) {
  return new Int32Array(new SharedArrayBuffer(4 * count));
}

/** Runs every schedule of a scenario, and gives how many there are. Throws at the first that fails. */
export function explore(scenario: Scenario) {
  const snapshots = new Snapshots(scenario.memory);
  const choices = new Choices();
  snapshots.save(0);
  new Schedule(scenario, choices, snapshots).threads.forEach((thread, index) => {
    scenario.threads[thread.name](thread);
    snapshots.save(index + 1);
  });
  let count = 0;
  do {
    count++;
    try {
      new Schedule(scenario, choices, snapshots).run();
    } catch {
      explain(scenario, choices, snapshots);
    }
  } while (choices.advance());
  return count;
}

function explain(scenario: Scenario, choices: Choices, snapshots: Snapshots): never {
  const trace: string[] = [];
  choices.rewind();
  try {
    new Schedule(scenario, choices, snapshots, trace).run();
  } catch (cause) {
    throw new Counterexample([(cause as Error).message, '', ...trace.slice(0, 300)].join('\n'), { cause });
  }
  throw new Error('The scenario is not deterministic.');
}
