/** Gives names to the things that generated code uses. */
export class Names {
  /** The value of `c0`, `c1` and so on. */
  readonly constants: unknown[] = [];
  private localCount = 0;

  /** A name for this value. Each call of it in the code then has one target, which V8 can inline. */
  constant(value: unknown): string {
    return `c${this.constants.push(value) - 1}`;
  }

  local(): string {
    return `v${this.localCount++}`;
  }
}

/** `isThenable` written out, so that each place learns only of the values that pass there. */
export function isThenableCode(name: string): string {
  return `(typeof ${name} === 'object' && ${name} !== null && typeof ${name}.then === 'function')`;
}
