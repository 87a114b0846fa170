import type { Refusal } from './refusal';

/** After this many passes, errors keep only their primitive fields. Only getters that make new errors get there. */
const MOST_PASSES = 16;

/**
 * The fields of errors that can't cross, and are left out. A field is known to be one only when part of it has been
 * written. Undoing that would have the same objects written again for each error of a chain, in exponential
 * time. So the pass goes on, to find all such fields, and then the message is written anew without them.
 */
export class DroppedFields {
  /** This pass has met a field that it didn't know to drop, and its output is of no use. */
  isSpoilt = false;
  private passes = 1;
  private readonly keys = new Map<object, Set<string>>();
  /** Why objects can't cross. A later reference to one would otherwise pass, as it has been visited. */
  readonly refusals = new Map<object, Refusal>();

  has(error: object, key: string): boolean {
    return this.keys.get(error)?.has(key) === true;
  }

  add(error: object, key: string): void {
    this.keys.set(error, (this.keys.get(error) ?? new Set<string>()).add(key));
    this.isSpoilt = true;
  }

  get dropsObjects(): boolean {
    return this.passes >= MOST_PASSES;
  }

  beginPass(): void {
    this.isSpoilt = false;
    this.passes++;
    this.refusals.clear();
  }
}
