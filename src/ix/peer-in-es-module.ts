/*
 * Takes the place of `./peer` in the ES module. Ix has a class for each module format, and adds methods such as
 * `toArray` only to the one that the program loads. Its root is the one path that every version lets Node import.
 */
import * as ix from 'ix';
import { checkIxVersion } from './version';

export const { AbortError, AsyncIterable: AsyncIterableX } = ix;

checkIxVersion(AsyncIterableX);
