import { showsOnlyElements } from '../../platform/values';

/** From this length, an array of numbers is worth a pass to find out that it is one. */
const NUMBER_ARRAY_LENGTH = 16;
/** From this length, asking the runtime about named properties is cheaper than counting values. */
const LONG_ARRAY_LENGTH = 256;

/** Whether the array has no holes and no named properties. `Object.keys` would make a string of each index. */
export function isRegular(array: readonly unknown[]): boolean {
  try {
    const looksRegular =
      (array.length >= LONG_ARRAY_LENGTH && showsOnlyElements(array)) ||
      Object.values(array).length === array.length;
    return looksRegular && !hasHoles(array);
  } catch {
    // The walk of an irregular array meets the same getter, and can say where it is.
    return false;
  }
}

function hasHoles(array: readonly unknown[]): boolean {
  if (!Array.prototype.includes.call(array, undefined)) return false;
  for (let index = 0; index < array.length; index++) if (!(index in array)) return true;
  return false;
}

/** Whether the array is best written as bare doubles. NaN is left out, since its bits vary. */
export function isNumberArray(array: readonly unknown[]): array is readonly number[] {
  if (array.length < NUMBER_ARRAY_LENGTH) return false;
  for (let index = 0; index < array.length; index++) {
    const element = array[index];
    if (typeof element !== 'number' || element !== element) return false;
  }
  return true;
}
