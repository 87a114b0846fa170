import { compile } from '../../codec/format/compile';
import type { TaskFunction } from '../../task/definition/definition';
import { context } from '../../task/scope';
import { awaitCode, Names } from '../fold/code';
import type { Coroutine } from './coroutine';
import type { WorkerPlan } from './plan';
import type { Sink } from './sink';

/**
 * Runs the values from index `at` up to `to` through the steps, and gives the index that it has reached. It may stop
 * short: after an await, or when another thread wants the worker's attention. `flushes` then empties the batches.
 */
export type Loop = (
  sink: Sink,
  values: ArrayLike<unknown> | undefined,
  at: number,
  to: number,
  flushes: boolean,
) => Coroutine<number>;

/** V8 gives functions of one text one record of the calls that they have seen, so each loop's text differs. */
let loopCount = 0;

/**
 * A loop for this plan alone, in which V8 can inline the steps. A loop that all plans shared would call each of them
 * through a pointer. Gives `undefined` where code generation is forbidden.
 */
export function generatedLoop(plan: WorkerPlan, functions: readonly TaskFunction[]): Loop | undefined {
  const writer = new LoopWriter(plan, functions);
  const body = writer.loop();
  const { constants } = writer.names;
  const parameters = constants.map((_, index) => `c${index}`).join();
  return compile<(...values: unknown[]) => Loop>(
    parameters,
    `// ${loopCount++}\nreturn ${body};`,
  )?.(...constants);
}

class LoopWriter {
  readonly names = new Names();

  constructor(
    private readonly plan: WorkerPlan,
    private readonly functions: readonly TaskFunction[],
  ) {}

  loop(): string {
    const { source, steps } = this.plan.shape;
    const flushes = steps.map(({ kind }, index) =>
      kind === 'batch' ? `if (sink.batches[${index}].length > 0) { ${this.passBatch(index)} }` : '',
    );
    return `function* pipeline(sink, values, at, to, flushes) {
      const attention = ${this.names.constant(context)}.attention;
      const data = sink.data;
      const accumulator = sink.accumulator;
      while (at < to) {
        const item = ${source === 'range' ? 'at' : 'values[at]'};
        try { ${this.from(0, 'item', 'item')} } catch (error) { if (sink.fail(error, item, at)) return at; }
        at++;
        if (attention[0] !== 0) break;
      }
      if (flushes) { ${flushes.join('\n')} }
      return at;
    }`;
  }

  /** Statements that take the variable `value` through the steps from `index` on. It came from `origin`. */
  private from(index: number, value: string, origin: string): string {
    const { steps } = this.plan.shape;
    if (index === steps.length) return this.end(value, origin);
    const step = steps[index];
    if (step.kind === 'batch') {
      const count = steps.findIndex(({ kind }) => kind === 'batch') === index ? 'sink.batched++;' : '';
      return `${count} if (sink.batches[${index}].push(${value}) >= data[${step.size}]) { ${this.passBatch(index)} }`;
    }
    const result = this.names.local();
    const args = [value, ...step.args.map((at) => `data[${at}]`)].join();
    const call = `let ${result} = ${this.names.constant(this.functions[step.task])}(${args}); ${awaitCode(result)}`;
    const next = (passed: string): string => this.from(index + 1, passed, origin);
    switch (step.kind) {
      case 'map':
        return `${call} ${next(result)}`;
      case 'filter':
        return `${call} if (${result}) { ${next(value)} }`;
      case 'some':
        return `${call} if (${result}) { ${next('true')} }`;
      case 'every':
        return `${call} if (!${result}) { ${next('true')} }`;
      case 'flatMap':
        return `${call} ${this.eachOf(result, step.task, next)}`;
    }
  }

  /** One loop serves arrays and both kinds of iterator, so that the steps after it are written only once. */
  private eachOf(result: string, task: number, next: (value: string) => string): string {
    const [source, index, element, step] = Array.from({ length: 4 }, () => this.names.local());
    return `
      let ${source} = Array.isArray(${result}) ? undefined : sink.open(${result}, ${task});
      try {
        for (let ${index} = 0; ; ${index}++) {
          let ${element};
          if (${source} === undefined) {
            if (${index} >= ${result}.length) break;
            ${element} = ${result}[${index}];
          } else {
            let ${step} = ${source}.iterator.next();
            if (${source}.isAsync) { ${awaitCode(step)} }
            if (${step}.done) { ${source} = undefined; break; }
            ${element} = ${step}.value;
          }
          ${awaitCode(element)}
          ${next(element)}
          if ((--sink.countdown <= 0 || attention[0] !== 0) && sink.tick()) { yield; if (sink.isOver) return at; }
        }
      } finally {
        if (${source} !== undefined) yield* sink.close(${source});
      }`;
  }

  private passBatch(index: number): string {
    const batch = this.names.local();
    return `
      const ${batch} = sink.batches[${index}];
      sink.batches[${index}] = [];
      try { ${this.from(index + 1, batch, batch)} } catch (error) { if (sink.fail(error, ${batch})) return at; }`;
  }

  private end(value: string, origin: string): string {
    const { folder, shape } = this.plan;
    if (folder !== undefined) {
      const { measure, add } = folder.code(this.names, 'accumulator', value);
      return `${measure} ${add}`;
    }
    const passed = shape.isFollowed && shape.skipsFailures ? `[${value}, ${origin}]` : value;
    return `if (sink.values.push(${passed}) >= sink.room) { if (sink.spill()) return at; to = at; }`;
  }
}
