import { TaskLoadError } from '../../errors';
import { compose } from '../../parallel/running/compose';
import { TaskDefinition } from '../../task/definition/definition';
import { inlineTask } from '../../task/definition/inline';
import type { InlineReference } from '../../task/definition/registry';
import type { CallSpec } from '../common/messages';

/** Past this many, the oldest is forgotten, and is evaluated again if it comes back. */
const MOST_INLINE = 512;

/** The tasks that a worker can run: those that it was given, and inline functions. */
export class ServedTasks {
  /** Inline functions by their text, and composites by theirs. */
  private readonly bySource = new Map<string, TaskDefinition>();

  constructor(private readonly byName: ReadonlyMap<string, TaskDefinition>) {
    // For messages: a bundler leaves these names alone, and no others.
    for (const [name, task] of byName) Object.assign(task, { name });
  }

  /** One that is missing or can't be evaluated gives a task that throws the reason, for each value. */
  find(reference: CallSpec['task']): TaskDefinition {
    try {
      if (typeof reference === 'string') return this.named(reference);
      if ('source' in reference) return this.kept(reference.source, () => evaluate(reference));
      const parts = (): TaskDefinition[] => reference.parts.map((part) => this.find(part));
      return this.kept(JSON.stringify(reference), () => compose(reference.shape, parts()));
    } catch (error) {
      const fail = (): never => {
        throw error;
      };
      return new TaskDefinition(fail, 'sync', 'a task');
    }
  }

  private named(name: string): TaskDefinition {
    const task = this.byName.get(name);
    if (task !== undefined) return task;
    throw new TaskLoadError(
      `The worker has no task named ${name}, only ${[...this.byName.keys()].join(', ')}. ` +
        'Give serveTasks the same tasks as the WebWorkerExecutor.',
    );
  }

  private kept(source: string, make: () => TaskDefinition): TaskDefinition {
    const { bySource } = this;
    let task = bySource.get(source);
    if (task !== undefined) return task;
    task = make();
    if (bySource.size === MOST_INLINE) bySource.delete(bySource.keys().next().value as string);
    bySource.set(source, task);
    return task;
  }
}

function evaluate(reference: InlineReference): TaskDefinition {
  try {
    return inlineTask(reference);
  } catch (error) {
    const { cause } = error as Error;
    if (!(cause instanceof EvalError)) throw error;
    throw new TaskLoadError(
      `The Content Security Policy doesn't let a worker evaluate text, so it can't run ${reference.name}. ` +
        "Use defineTask and add the task to tasks, or allow 'unsafe-eval'.",
      { cause },
    );
  }
}
