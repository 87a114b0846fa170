import { pack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import { atomics } from '../../memory/atomics';
import { FORK_ARENA_BYTES } from '../../memory/pool/worker-memory';
import type { Region } from '../../memory/region';
import type { TaskDefinition } from '../../task/definition/definition';
import { referenceTo, type TaskReference } from '../../task/definition/registry';

/*
 * A worker writes down the reference to each task that it publishes forks of, and a cell points there. So a thief
 * needs no message to learn of a task, even one that has only just started. Entries are never changed or freed:
 * they are for tasks of modules, and the program's text bounds those. A composite may hold any text, so its forks name
 * it by the caller's number, negated, which stands for as long as their job.
 */

/** The log takes the end of the worker's arena. Its first word is the offset of its end, stored after each entry. */
export const TASK_LOG_START = FORK_ARENA_BYTES - (4 << 20);
const FIRST_ENTRY = TASK_LOG_START + 8;

export const NOT_LOGGED = 0;

/** The owner's end. */
export class TaskLog {
  private readonly offsets = new WeakMap<TaskDefinition, number>();
  private end = FIRST_ENTRY;

  constructor(private readonly arena: Region) {}

  /** Gives `NOT_LOGGED` if the log is full. */
  offsetOf(task: TaskDefinition): number {
    if (task.announcedAs !== 0) return -task.announcedAs;
    let offset = this.offsets.get(task);
    if (offset === undefined) this.offsets.set(task, (offset = this.append(referenceTo(task))));
    return offset;
  }

  private append(reference: TaskReference): number {
    const { arena, end: offset } = this;
    const bytes = new Uint8Array(pack(reference, 'a worker', 'reference').bytes);
    if (offset + bytes.length > FORK_ARENA_BYTES) return NOT_LOGGED;
    arena.bytes.set(bytes, offset);
    atomics.store(arena.words, TASK_LOG_START >> 2, (this.end += bytes.length));
    return offset;
  }
}

/** Gives `undefined` for an offset from a cell that is being written. */
export function loggedTask(arena: Region, offset: number): TaskReference | undefined {
  const isWritten = offset >= FIRST_ENTRY && offset < atomics.load(arena.words, TASK_LOG_START >> 2);
  return isWritten ? (decode(arena, offset) as TaskReference) : undefined;
}
