import { SerializationError } from '../../errors';

/** How instances of one of the library's classes cross: by way of a plain value. */
export interface Crossing {
  readonly name: string;
  readonly prototype: object;
  toValue(instance: object): unknown;
  fromValue(value: unknown): object;
}

const crossings: Crossing[] = [];

/** Call it as the class's module loads; the receiving thread must have loaded that module too. */
export function registerCrossing<Instance extends object, Value>(
  name: string,
  Class: { readonly prototype: Instance },
  toValue: (instance: Instance) => Value,
  fromValue: (value: Value) => Instance,
): void {
  crossings.unshift({ name, prototype: Class.prototype, toValue, fromValue });
}

export function crossingOf(value: object): Crossing | undefined {
  return crossings.find(({ prototype }) => Object.prototype.isPrototypeOf.call(prototype, value));
}

export function crossingNamed(name: string): Crossing {
  const crossing = crossings.find((candidate) => candidate.name === name);
  if (crossing !== undefined) return crossing;
  throw new SerializationError(
    `A ${name} reached a thread that has not loaded its class. Import 'forkjoin-rx' in the task's module.`,
  );
}
