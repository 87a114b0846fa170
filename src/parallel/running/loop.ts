import { compile } from '../../codec/format/compile';
import type { TaskFunction } from '../../task/definition/definition';
import { context } from '../../task/scope';
import { isThenableCode, Names } from '../fold/code';
import type { Coroutine } from './coroutine';
import type { WorkerPlan } from './plan';
import type { Sink } from './sink';
import type { Walker } from './walker';

/**
 * Runs the values from index `at` up to `to` through the steps, and gives the index that it has reached. It may stop
 * short: after an await, or when another thread wants the worker's attention. Without `values`, each is its index.
 */
export type Loop = (
  sink: Sink,
  values: ArrayLike<unknown> | undefined,
  at: number,
  to: number,
) => Coroutine<number>;

/** The same as a plain function. If it sets `sink.handedOver`, that finishes the last value. */
type GeneratedLoop = (...args: Parameters<Loop>) => number;

/** V8 gives functions of one text one record of the calls that they have seen, so each loop's text differs. */
let loopCount = 0;

/**
 * A loop for this plan alone, in which V8 can inline the steps. One that all plans shared would call each of them
 * through a pointer, and a generator would take three times as long over quick steps.
 */
export function loopFor(plan: WorkerPlan, functions: readonly TaskFunction[], walker: Walker): Loop {
  const writer = new LoopWriter(plan, functions, walker);
  const body = `// ${loopCount++}\nreturn ${writer.loop()};`;
  const { constants } = writer.names;
  const parameters = constants.map((_, index) => `c${index}`).join();
  const generated = compile<(...values: unknown[]) => GeneratedLoop>(parameters, body)?.(...constants);
  if (generated === undefined) return walkingLoop(walker);
  return function* (sink, values, at, to) {
    const reached = generated(sink, values, at, to);
    const { handedOver } = sink;
    sink.handedOver = undefined;
    if (handedOver !== undefined) yield* handedOver;
    return reached;
  };
}

/** For where code generation is forbidden. */
function walkingLoop(walker: Walker): Loop {
  return function* (sink, values, at, to) {
    while (at < to) {
      const item = values === undefined ? at : values[at];
      yield* walker.attempt(sink, walker.from(sink, 0, item, item), item, at++);
      if (sink.isOver || sink.hasAwaited || sink.isFull || context.attention[0] !== 0) break;
    }
    return at;
  };
}

/** In its code, `rest` is the work that is handed over, and each `flatMap` on the way out adds what it has left. */
class LoopWriter {
  readonly names = new Names();
  private readonly walker: string;

  constructor(
    private readonly plan: WorkerPlan,
    private readonly functions: readonly TaskFunction[],
    walker: Walker,
  ) {
    this.walker = this.names.constant(walker);
  }

  loop(): string {
    return `function pipeline(sink, values, at, to) {
      const attention = ${this.names.constant(context)}.attention;
      const data = sink.data;
      const accumulator = sink.accumulator;
      // Arithmetic elsewhere may have left these as floats, and the steps would then be compiled for floats.
      if (at === (at | 0) && to === (to | 0)) { at |= 0; to |= 0; }
      while (at < to) {
        const item = ${this.plan.shape.source === 'range' ? 'at' : 'values[at]'};
        let rest;
        try {
          value: { ${this.from(0, 'item', 'value')} }
        } catch (error) {
          if (sink.fail(error, item, at)) return at;
        }
        if (rest !== undefined) {
          sink.handedOver = ${this.walker}.attempt(sink, rest, item, at);
          return at + 1;
        }
        at++;
        if (attention[0] !== 0) break;
      }
      return at;
    }`;
  }

  /** Statements that take the variable `value` through the steps from `index` on, inside the block called `label`. */
  private from(index: number, value: string, label: string): string {
    const { steps } = this.plan.shape;
    if (index === steps.length) return this.end(value, label);
    const step = steps[index];
    if (step.kind === 'batch') {
      const isFull = `sink.batches[${index}].push(${value}) >= data[${step.size}]`;
      return `sink.batched++; if (${isFull}) ${this.handOver('passBatch', `sink, ${index}`, label)}`;
    }
    const result = this.names.local();
    const args = [value, ...step.args.map((at) => `data[${at}]`)].join();
    const call = `
      const ${result} = ${this.names.constant(this.functions[step.task])}(${args});
      if ${isThenableCode(result)} ${this.handOver('afterCall', `sink, ${index}, ${result}, ${value}, item`, label)}`;
    switch (step.kind) {
      case 'map':
        return `${call} ${this.from(index + 1, result, label)}`;
      case 'filter':
        return `${call} if (${result}) { ${this.from(index + 1, value, label)} }`;
      case 'some':
        return `${call} if (${result}) { ${this.from(index + 1, 'true', label)} }`;
      case 'every':
        return `${call} if (!${result}) { ${this.from(index + 1, 'true', label)} }`;
      case 'flatMap':
        return `${call} ${this.each(index, result, label)}`;
    }
  }

  /** One loop serves arrays and iterators, so that the steps after it are written only once. */
  private each(index: number, result: string, label: string): string {
    const [source, place, element, step, inner] = Array.from({ length: 5 }, () => this.names.local());
    const remainder = `${source} ?? sink.open(${result}.slice(${place} + 1), ${index})`;
    return `
      let ${source} = Array.isArray(${result}) ? undefined : sink.open(${result}, ${index});
      if (${source}?.isAsync) ${this.handOver('each', `sink, ${index}, ${source}, item`, label)}
      try {
        for (let ${place} = 0; ; ${place}++) {
          let ${element};
          if (${source} === undefined) {
            if (${place} >= ${result}.length) break;
            ${element} = ${result}[${place}];
          } else {
            const ${step} = ${source}.iterator.next();
            if (${step}.done) { ${source} = undefined; break; }
            ${element} = ${step}.value;
          }
          ${inner}: {
            if ${isThenableCode(element)} ${this.handOver('element', `sink, ${index}, ${element}, item`, inner)}
            ${this.from(index + 1, element, inner)}
            if (sink.isDue()) rest = ${this.walker}.pause();
          }
          if (rest !== undefined) {
            rest = ${this.walker}.each(sink, ${index}, ${remainder}, item, rest);
            ${source} = undefined;
            break ${label};
          }
        }
      } finally {
        if (${source} !== undefined) sink.close(${source});
      }`;
  }

  private end(value: string, label: string): string {
    const { folder, shape } = this.plan;
    if (folder !== undefined) {
      const settle = (promise: string): string => this.handOver('settle', `sink, ${promise}`, label);
      const { measure, add } = folder.code(this.names, 'accumulator', value, settle);
      return `${measure} ${add}`;
    }
    const passed = shape.isFollowed && shape.skipsFailures ? `[${value}, item]` : value;
    return `if (sink.values.push(${passed}) >= sink.room) { if (sink.spill()) return at; to = at; }`;
  }

  /** `method` is a string of its own, since the browser build then leaves that member its name. */
  private handOver(method: keyof Walker, args: string, label: string): string {
    return `{ rest = ${this.walker}.${method}(${args}); break ${label}; }`;
  }
}
