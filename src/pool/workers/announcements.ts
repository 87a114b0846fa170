import type { PoolMemory } from '../../memory/pool/pool-memory';
import type { Announcement, LaneOpening, Mail } from '../../protocol/messages';
import type { TaskDefinition } from '../../task/definition/definition';
import { keyOf, referenceTo } from '../../task/definition/registry';

/** Workers collect their garbage each time that this much new shared memory has been sent to them. */
const BYTES_PER_COLLECTION = 64 << 20;

/** What every worker must know, including one that starts later: tasks, shared buffers and open lanes. */
export class Announcements {
  private readonly standing = new Map<number, Announcement | LaneOpening>();
  private readonly tasksByKey = new Map<string, number>();
  /** By definition, or for an inline function by the function. */
  private readonly tasksByIdentity = new WeakMap<object, number>();
  private readonly shares = new Map<SharedArrayBuffer, { readonly id: number; uses: number }>();
  private readonly weighed = new WeakSet<SharedArrayBuffer>();
  private unreportedBytes = 0;

  constructor(
    private readonly memory: PoolMemory,
    private readonly mailAll: (mail: Mail) => void,
  ) {}

  /** In the order in which they were posted. */
  get notices(): Iterable<Mail> {
    return this.standing.values();
  }

  post(notice: Announcement | LaneOpening): void {
    this.standing.set(notice.id, notice);
    this.mailAll(notice);
  }

  retract(id: number): void {
    const notice = this.standing.get(id);
    if (notice === undefined) return;
    this.standing.delete(id);
    this.mailAll({ type: notice.type === 'open' ? 'close' : 'unshare', id });
  }

  /** Throws `TaskLoadError` for a function that has no text. */
  taskId(task: TaskDefinition): number {
    const identity = task.origin === undefined ? task.run : task;
    let id = this.tasksByIdentity.get(identity);
    if (id !== undefined) return id;
    const reference = referenceTo(task);
    id = this.tasksByKey.get(keyOf(reference));
    if (id === undefined) {
      id = this.memory.newId();
      this.tasksByKey.set(keyOf(reference), id);
      this.post({ type: 'task', id, reference });
    }
    this.tasksByIdentity.set(identity, id);
    return id;
  }

  /** Gives the buffers' numbers. Each is sent to the workers once, however many jobs use it meanwhile. */
  share(buffers: readonly SharedArrayBuffer[]): number[] {
    this.weigh(buffers);
    return buffers.map((buffer) => {
      let share = this.shares.get(buffer);
      if (share === undefined) {
        share = { id: this.memory.newId(), uses: 0 };
        this.shares.set(buffer, share);
        this.post({ type: 'share', id: share.id, buffer });
      }
      share.uses++;
      return share.id;
    });
  }

  /**
   * For buffers that workers are about to get. Each is freed only once they have all collected their garbage,
   * which V8 sees no reason to do, as it counts no shared memory. A buffer that is sent again weighs nothing.
   */
  weigh(buffers: readonly SharedArrayBuffer[]): void {
    for (const buffer of buffers) {
      if (!this.weighed.has(buffer)) this.unreportedBytes += buffer.byteLength;
      this.weighed.add(buffer);
    }
    if (this.unreportedBytes < BYTES_PER_COLLECTION) return;
    this.unreportedBytes = 0;
    this.mailAll({ type: 'collect' });
  }

  unshare(buffers: readonly SharedArrayBuffer[]): void {
    for (const buffer of buffers) {
      const share = this.shares.get(buffer);
      if (share === undefined || --share.uses > 0) continue;
      this.shares.delete(buffer);
      this.retract(share.id);
    }
  }
}
