import { defineTask } from 'forkjoin-rx';

type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `typeOf(value).is<T>()` compiles only if the type is exactly `T`; `any` does not pass. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...mismatch: IsSame<Actual, Expected> extends true ? [] : [Actual]): void;
};

export const label = defineTask(__filename, (value: number) => `#${value}`);
export const load = defineTask(__filename, async (id: number) => ({ id }));
export const pad = defineTask(
  __filename,
  (value: number, width: number, side: 'left' | 'right') => `${value}${width}${side}`,
);
export const round = defineTask(__filename, (value: number, digits: number = 0) => value.toFixed(digits));
export const add = defineTask(__filename, (a: number, b: number) => a + b);
export const digits = defineTask(__filename, function* (value: number) {
  yield* String(value);
});
export const pages = defineTask(__filename, async function* (id: number, size: number) {
  yield [id, size];
});
