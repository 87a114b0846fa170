import { SerializationError } from '../../errors';
import { brands } from '../../platform/values';
import { Limit } from '../format/format';

const SHOWN_STEPS = 16;
const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const INDEX = /^(0|[1-9]\d*)$/;

/**
 * Why a value can't cross. It is thrown at the value, and each container it passes on the way out adds
 * a step, so a path costs nothing until it is needed. It is no Error, since a stack would be wasted.
 */
export class Refusal {
  /** Innermost first. */
  readonly #steps: string[] = [];
  /** The message as a whole is at fault, so leaving out the value at hand is no cure. */
  isAboutSize = false;
  isAboutDepth = false;

  constructor(
    private readonly problem: string,
    private readonly remedy: string,
    private readonly options?: ErrorOptions,
  ) {}

  static tooLarge(byteLimit: number): Refusal {
    const refusal = new Refusal(
      `takes the message past its limit of ${byteLimit} bytes`,
      'Send less at a time, or keep the data in a SharedArrayBuffer.',
    );
    refusal.isAboutSize = true;
    return refusal;
  }

  static tooDeep(): Refusal {
    const refusal = new Refusal(
      `is nested more than ${Limit.Depth} levels deep`,
      'Flatten it, into an array for example.',
    );
    refusal.isAboutDepth = true;
    return refusal;
  }

  /** Anything else thrown during a walk came from a getter, or from running out of stack or memory. */
  static from(thrown: unknown): Refusal {
    if (typeof thrown === 'object' && thrown !== null && #steps in thrown) return thrown;
    const reason = reasonOf(thrown);
    const remedy = reason.includes('call stack')
      ? 'Flatten it, or send it from a shallower call.'
      : 'Send plain data that can be read without throwing.';
    return new Refusal(`could not be read (${reason})`, remedy, { cause: thrown });
  }

  static atStep(thrown: unknown, step: string): Refusal {
    const refusal = Refusal.from(thrown);
    refusal.#steps.push(step);
    return refusal;
  }

  static atKey(thrown: unknown, key: string): Refusal {
    if (IDENTIFIER.test(key)) return Refusal.atStep(thrown, `.${key}`);
    return Refusal.atStep(thrown, `[${INDEX.test(key) ? key : JSON.stringify(key)}]`);
  }

  /** For example "args[0].db.query is a function". */
  describe(root: string): string {
    const path = this.#steps.slice(-SHOWN_STEPS).reverse().join('');
    return `${root}${path}${this.#steps.length > SHOWN_STEPS ? '...' : ''} ${this.problem}`;
  }

  toError(taskName: string, root: string): SerializationError {
    const message = `A value of ${taskName} can't cross threads: ${this.describe(root)}. ${this.remedy}`;
    return new SerializationError(message, this.options);
  }
}

function reasonOf(thrown: unknown): string {
  try {
    return String(brands.isNativeError(thrown) ? thrown.message : thrown);
  } catch {
    return 'see the cause';
  }
}
