/** Checks of options, shared by every layer. Each throws an error that names the option and what it takes. */

/** Timers overflow above this and would fire at once. */
export const MAX_DURATION = 2 ** 31 - 1;

export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object';
  return String(value);
}

/** A text field of a thrown value, which may be anything: a revoked Proxy, or an error whose getters throw. */
export function textField(thrown: unknown, key: 'message' | 'stack'): string | undefined {
  try {
    const text = (thrown as Error)[key];
    return typeof text === 'string' ? text : undefined;
  } catch {
    return undefined;
  }
}

/** What a thrown value has to say, error or not. */
export function messageOf(thrown: unknown): string {
  const isObject = typeof thrown === 'object' && thrown !== null;
  return textField(thrown, 'message') ?? (isObject ? 'an object' : describeValue(thrown));
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, but it is ${describeValue(value)}.`);
}

/** Refuses anything but an object, and any key outside `known`: a misspelt option must not pass silently. */
export function checkOptions(options: unknown, owner: string, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw wrongType(`The options of ${owner}`, 'an object', options);
  }
  for (const key of Object.keys(options)) {
    if (!known.includes(key)) {
      throw new TypeError(`${owner} has no option "${key}". Its options are ${known.join(', ')}.`);
    }
  }
}

/** An integer from `min` to `max`; `Infinity` passes where there is no `max`. */
export function checkCount(name: string, value: unknown, min: number, max = Infinity): void {
  if (value === undefined) return;
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (!(value >= min && value <= max && Math.floor(value) === value)) {
    const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new RangeError(`${name} must be an integer ${range}, but it is ${value}.`);
  }
}

/** Milliseconds that a timer can hold, or `Infinity` for never. */
export function checkDuration(name: string, value: unknown): void {
  if (value === undefined || value === Infinity) return;
  if (typeof value !== 'number') throw wrongType(name, 'a number of milliseconds', value);
  if (!(value >= 0 && value <= MAX_DURATION)) {
    throw new RangeError(`${name} must be from 0 to ${MAX_DURATION} ms, or Infinity, but it is ${value}.`);
  }
}

/** The timeout of a wait, checked. A time that has passed, as `deadline - now` may be, counts as 0. */
export function waitingTime(timeout: number | undefined = Infinity): number {
  if (typeof timeout === 'number' && timeout < 0) return 0;
  checkDuration('timeout', timeout);
  return timeout;
}

export function checkType(name: string, value: unknown, type: 'boolean' | 'function'): void {
  if (value !== undefined && typeof value !== type) throw wrongType(name, `a ${type}`, value);
}

/** By shape, since a signal may come from another realm. */
export function checkSignal(value: unknown): void {
  if (value === undefined) return;
  const signal: Partial<AbortSignal> | null = value;
  if (typeof signal?.aborted !== 'boolean' || typeof signal.addEventListener !== 'function') {
    throw wrongType('signal', 'an AbortSignal', value);
  }
}
