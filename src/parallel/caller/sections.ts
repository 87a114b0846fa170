import type { TaskDefinition } from '../../task/definition/definition';
import type { CollectorShape, StepShape } from '../plan/shape';
import type { Collecting, Description, Step } from './description';

type WorkerStep = Exclude<Step, { kind: 'take' }>;

/** Only the caller can count across pieces. So `take` ends a section, whose values the caller passes on to the next. */
export interface Section {
  readonly steps: WorkerStep[];
  /** How many of its source's values it takes, and how many of its own it passes on. */
  mostIn: number;
  mostOut: number;
}

export function sectionsOf({ source, steps, options }: Description, endsInWorkers: boolean): Section[] {
  const newSection = (): Section => ({ steps: [], mostIn: Infinity, mostOut: Infinity });
  const sections = [newSection()];
  let last = sections[0];
  for (const step of steps) {
    if (step.kind !== 'take') {
      if (last.mostOut !== Infinity) sections.push((last = newSection()));
      last.steps.push(step);
      continue;
    }
    // With one value out for each that comes in, it is the source that can be cut short.
    const isCounted = source.kind !== 'files' || sections.length > 1;
    const isOneForOne =
      isCounted && options.onFailure === undefined && last.steps.every(({ kind }) => kind === 'map');
    if (isOneForOne || step.count === 0) last.mostIn = Math.min(last.mostIn, step.count);
    else last.mostOut = Math.min(last.mostOut, step.count);
  }
  if (endsInWorkers && last.mostOut !== Infinity) sections.push(newSection());
  // Nothing before such a section need run.
  const empty = sections.findLastIndex(({ mostIn }) => mostIn === 0);
  for (const section of sections.slice(0, Math.max(empty, 0))) section.mostIn = 0;
  return sections;
}

/** Takes steps and collectors apart into a shape, and the functions and data that it refers to. */
export class ShapeWriter {
  readonly parts: TaskDefinition[] = [];
  readonly data: unknown[] = [];

  step(step: WorkerStep): StepShape {
    if (step.kind === 'batch') return { kind: 'batch', size: this.datum(step.size) };
    return { kind: step.kind, task: this.part(step.task), args: step.args.map((arg) => this.datum(arg)) };
  }

  collector(collector: Collecting): CollectorShape {
    const { kind } = collector;
    switch (kind) {
      case 'groupingBy':
        return { kind, task: this.part(collector.task), inner: this.collector(collector.inner) };
      case 'allOf': {
        const members = collector.members.map((member) => this.collector(member));
        return { kind, names: this.datum(collector.names), members };
      }
      case 'reduce': {
        const [seed] = collector.seed.map((value) => this.datum(value));
        return { kind, task: this.part(collector.task), seed };
      }
      case 'custom': {
        const [create, add, merge] = [collector.create, collector.add, collector.merge].map((task) =>
          this.part(task),
        );
        return { kind, create, add, merge, finish: collector.finish && this.part(collector.finish) };
      }
      default: {
        const { task, count } = collector;
        return {
          kind,
          task: task && this.part(task),
          count: count === undefined ? count : this.datum(count),
        };
      }
    }
  }

  datum(value: unknown): number {
    return this.data.push(value) - 1;
  }

  private part(task: TaskDefinition): number {
    return this.parts.push(task) - 1;
  }
}
