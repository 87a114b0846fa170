import { availableParallelism } from 'node:os';

/** The CPUs that this process may use. */
export function usableCpuCount(): number {
  return Math.max(1, availableParallelism());
}
