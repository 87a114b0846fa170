import { Counterexample, explore } from '.';
import type { Scenario } from './scenario';
import { loadSource, type Mutation, type Source } from './source';

type Scenarios = Record<string, (source: Source) => Scenario>;

interface Bug extends Mutation {
  /** What the counterexample says. */
  symptom: RegExp;
  /** Only scenarios with such a name are tried, which saves time. */
  scenario?: RegExp;
}

/** Set it to explore deeper than CI has time for. */
const EXTRA_PREEMPTIONS = Number(process.env.EXTRA_PREEMPTIONS ?? 0);

/** Declares that each scenario holds for the source as it is, and that one of them catches each planted bug. */
export function verify(
  scenarios: Scenarios,
  bugs: Record<string, Bug>,
  load = (mutation?: Mutation) => loadSource({ mutation }),
) {
  test.each(Object.keys(scenarios))('%s', (name) => {
    const scenario = scenarios[name](load());
    const preemptions = (scenario.preemptions ?? 2) + EXTRA_PREEMPTIONS;
    const count = explore({ ...scenario, preemptions });
    if (process.env.EXTRA_PREEMPTIONS) process.stdout.write(`${count} schedules: ${name}\n`);
    expect(count).toBeGreaterThan(10);
  });

  test.each(Object.keys(bugs))('catches a planted bug: %s', (name) => {
    const source = load(bugs[name]);
    const suspects = Object.keys(scenarios).filter((title) => bugs[name].scenario?.test(title) ?? true);
    const exploreAll = () => suspects.forEach((title) => explore(scenarios[title](source)));
    expect(failureOf(exploreAll)).toMatch(bugs[name].symptom);
  });
}

function failureOf(exploreAll: () => void) {
  try {
    exploreAll();
    return 'No schedule failed.';
  } catch (error) {
    if (error instanceof Counterexample) return error.message;
    throw error;
  }
}

/** Throws unless `actual` has each of `expected` once, and nothing else. It is quicker than `expect`. */
export function checkExactlyOnce(what: string, actual: number[], expected: number[]) {
  const [found, wanted] = [actual, expected].map((items) => items.toSorted().join());
  if (found !== wanted) throw new Error(`Not exactly once: ${what} [${found}] rather than [${wanted}].`);
}
