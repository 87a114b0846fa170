import type { Packet } from '../../codec/format/format';
import { packThrown, unpack } from '../../codec/packet';
import { Encoder } from '../../codec/writing/encoder';
import { ConcurrentModificationError, SerializationError } from '../../errors';
import { isThenable } from '../../promises';
import { TaskDefinition } from '../definition/definition';
import type { Scope } from '../scope';
import { Fork } from './fork';

/* `checkIsolation`: every fork behaves as if it had been stolen, and whatever would then differ is an error. */

let usualEncoder: Encoder | undefined;

function snapshot(value: unknown, taskName: string, root: string): Packet {
  const encoder = (usualEncoder ??= new Encoder('compact')).orAnother();
  try {
    encoder.encode(value, taskName, root);
    if (!encoder.sawInstance) return encoder.toPacket();
  } finally {
    encoder.reset();
  }
  throw new SerializationError(
    `${root} of a fork of ${taskName} holds an instance of a class, which loses its methods between threads. Use plain data.`,
  );
}

export function isolatedResult(value: unknown, taskName: string): unknown {
  return unpack(snapshot(value, taskName, 'result'));
}

/** An error of a class that was never registered loses that class, as it would on a thief. */
export function isolatedError(error: unknown): unknown {
  return unpack(packThrown(error));
}

type Suspect = 'the fork' | 'its parent before the join';

/** Arguments as they were at one moment. */
export class ArgumentWatch {
  private readonly before: Packet[];

  constructor(
    private readonly task: TaskDefinition,
    private readonly args: unknown[],
  ) {
    this.before = args.map((arg, index) => snapshot(arg, task.name, `args[${index}]`));
  }

  copy(): unknown[] {
    return unpack(snapshot(this.args, this.task.name, 'args')) as unknown[];
  }

  verify(suspect: Suspect): void {
    const change = this.findChange(suspect);
    if (change !== undefined) throw change;
  }

  findChange(suspect: Suspect): Error | undefined {
    const index = this.before.findIndex((packet, at) => !this.isStill(packet, this.args[at]));
    if (index < 0) return undefined;
    return new ConcurrentModificationError(
      `args[${index}] of a fork of ${this.task.name} was changed by ${suspect}, but a stolen fork works on a copy: ` +
        'put the data on a SharedArrayBuffer, or return the new value.',
    );
  }

  private isStill(before: Packet, value: unknown): boolean {
    let after: Int32Array;
    try {
      after = new Int32Array(snapshot(value, this.task.name, 'argument').bytes);
    } catch {
      return false; // It could cross before, so it has changed.
    }
    const words = new Int32Array(before.bytes);
    return words.length === after.length && words.every((word, index) => word === after[index]);
  }
}

const variants = new WeakMap<TaskDefinition, TaskDefinition>();

/** The task, checking that it leaves its arguments alone and copying its result. */
export function isolated(task: TaskDefinition): TaskDefinition {
  if (task.kind === 'completer') return task; // Its nodes check themselves.
  let variant = variants.get(task);
  if (variant === undefined) {
    variant = new TaskDefinition((...args) => runChecked(task, args), task.kind, task.name, task.origin);
    variants.set(task, variant);
  }
  return variant;
}

function runChecked(task: TaskDefinition, args: unknown[]): unknown {
  const watch = new ArgumentWatch(task, args);
  const check = (value: unknown): unknown => {
    watch.verify('the fork');
    return isolatedResult(value, task.name);
  };
  let result: unknown;
  try {
    result = task.run(...args);
  } catch (error) {
    throwCopy(error);
  }
  return isThenable(result) ? result.then(check, throwCopy) : check(result);
}

function throwCopy(error: unknown): never {
  throw isolatedError(error);
}

export function isolatedFork(task: TaskDefinition, args: unknown[], scope: Scope): Fork {
  const watch = new ArgumentWatch(task, args);
  const fork = new Fork(isolated(task), watch.copy(), scope);
  fork.extras.findChange = () => watch.findChange('its parent before the join');
  return fork;
}
