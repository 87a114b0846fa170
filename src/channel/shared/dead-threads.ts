import { QueueLayout } from '../../memory/queue/queue-layout';
import { QueueMemory } from '../../memory/queue/queue-memory';
import { threadId } from '../../platform/threads/threads';

/** Withdraws the waits of a thread that has ended from the shared queue in `buffer`. */
export function withdrawThread(buffer: SharedArrayBuffer, deadThreadId: number): void {
  new QueueMemory(new QueueLayout(buffer), threadId).withdrawThread(deadThreadId);
}
