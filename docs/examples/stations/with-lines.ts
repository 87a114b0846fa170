import { groupingBy, parallel, summarizing } from 'forkjoin-rx/parallel';

/** Each station's readings, in tenths of a degree: whole numbers add up exactly, in any order. */
export function withLines(path: string) {
  return parallel.lines(path).collect(
    groupingBy(
      (line) => line.slice(0, line.indexOf(';')),
      summarizing((line) => Math.round(10 * Number(line.slice(line.indexOf(';') + 1)))),
    ),
  );
}
