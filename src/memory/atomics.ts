/** The atomic operations that the shared structures are built from. */
export interface AtomicOperations {
  load(words: Int32Array, index: number): number;
  store(words: Int32Array, index: number, value: number): number;
  add(words: Int32Array, index: number, value: number): number;
  or(words: Int32Array, index: number, value: number): number;
  exchange(words: Int32Array, index: number, value: number): number;
  compareExchange(words: Int32Array, index: number, expected: number, value: number): number;
  notify(words: Int32Array, index: number, count?: number): number;
  wait(words: Int32Array, index: number, expected: number, timeout?: number): string;
  waitAsync(words: Int32Array, index: number, expected: number): { value: string | Promise<string> };
}

/** The only door to `Atomics`. Tests replace this module to choose how threads interleave. */
export const atomics: AtomicOperations = Atomics;
