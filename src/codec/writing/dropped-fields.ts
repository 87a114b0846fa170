import { textField } from '../../options';
import type { Refusal } from './refusal';

/** After this many passes, errors not met before keep only their primitive fields. It takes a getter that makes new errors. */
const MOST_PASSES = 16;
const NEVER_CROSSING = ['function', 'symbol'];

/**
 * The fields of errors that can't cross, and are left out. A field is known to be one only when part of it has been
 * written. Undoing that would have the same objects written again for each error of a chain, in exponential
 * time. So the pass goes on, to find all such fields, and then the message is written anew without them.
 */
export class DroppedFields {
  /** This pass has met a field that it didn't know to drop, and its output is of no use. */
  isSpoilt = false;
  private passes = 1;
  /** By error, the fields that are kept so far. Each is read once, as a getter may give a new object each time. */
  private readonly fields = new Map<object, Map<string, unknown>>();
  /** Why objects can't cross. A later reference to one would otherwise pass, as it has been visited. */
  readonly refusals = new Map<object, Refusal>();

  /** A field whose getter throws is left out. */
  fieldsOf(error: object): Map<string, unknown> {
    let fields = this.fields.get(error);
    if (fields !== undefined) return fields;
    this.fields.set(error, (fields = new Map<string, unknown>()));
    const keys = Object.getOwnPropertyNames(error);
    // Firefox has it as a getter of the prototype.
    if (!keys.includes('stack') && textField(error, 'stack')) keys.push('stack');
    for (const key of keys) {
      try {
        const value: unknown = Reflect.get(error, key);
        const mayCross =
          typeof value === 'object' ? this.passes < MOST_PASSES : !NEVER_CROSSING.includes(typeof value);
        if (mayCross) fields.set(key, value);
      } catch {
        continue;
      }
    }
    return fields;
  }

  drop(error: object, key: string): void {
    this.fields.get(error)?.delete(key);
    this.isSpoilt = true;
  }

  beginPass(): void {
    this.isSpoilt = false;
    this.passes++;
    // Such an object may pass where it is less deep, or where less has come before it.
    for (const [object, refusal] of this.refusals)
      if (refusal.isAboutSize || refusal.isAboutDepth) this.refusals.delete(object);
  }
}
