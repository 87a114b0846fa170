import { pack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import { AppendLog } from '../../memory/append-log';
import { FORK_ARENA_BYTES, type WorkerMemory } from '../../memory/pool/worker-memory';
import type { Announcement } from '../../protocol/messages';

/*
 * A worker that is still starting hears no announcement, and the caller, who would pass it on, may be blocked.
 * So a worker also writes down the tasks that it announces, before it sends them. A peer reads that log once its
 * own inbox is open, and so gets each task by one way or the other.
 */

/** The log takes the end of the worker's arena. */
export const TASK_LOG_START = FORK_ARENA_BYTES - (256 << 10);

export function logTask({ arena }: WorkerMemory, announcement: Announcement): void {
  const bytes = new Uint8Array(pack(announcement, 'a worker', 'announcement').bytes);
  new AppendLog(arena, TASK_LOG_START).append(bytes.length, (offset) => arena.bytes.set(bytes, offset));
}

export function loggedTasks({ arena }: WorkerMemory): Announcement[] {
  const offsets = new AppendLog(arena, TASK_LOG_START).offsets();
  return Array.from(offsets, (offset) => decode(arena, offset) as Announcement);
}
