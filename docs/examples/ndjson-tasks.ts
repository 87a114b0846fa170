import { defineTask } from 'forkjoin-rx';
import type { Line } from './ndjson-lines';

export const parseLine = defineTask(__filename, ({ number, text }: Line): unknown => {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SyntaxError(`line ${number} is not JSON: ${(error as Error).message}`, { cause: error });
  }
});
