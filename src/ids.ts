/** The largest id that fits in a word of shared memory with either sign. */
export const LARGEST_ID = 2 ** 31 - 1;

/** The id after `last`, from 1 to `largest`. Ids come round again, so those still in use are passed over. */
export function idAfter(last: number, inUse: { has(id: number): boolean }, largest = LARGEST_ID): number {
  let id = last;
  do id = (id % largest) + 1;
  while (inUse.has(id));
  return id;
}
