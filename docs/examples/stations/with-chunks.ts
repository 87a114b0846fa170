import { defineTask } from 'forkjoin-rx';
import { parallel } from 'forkjoin-rx/parallel';

/** In tenths of a degree. */
export interface Readings {
  count: number;
  sum: number;
  min: number;
  max: number;
}

interface Station extends Readings {
  name: Buffer;
  /** Another whose name has the same hash. */
  next: Station | undefined;
}

const [LF, MINUS, POINT, SEMICOLON, ZERO] = Buffer.from('\n-.;0');
const SLOTS = 4096;

function isAt(chunk: Buffer, from: number, to: number, name: Buffer): boolean {
  if (name.length !== to - from) return false;
  for (let at = from; at < to; at++) if (chunk[at] !== name[at - from]) return false;
  return true;
}

/** Makes no string for a row. It trusts the challenge's format: one decimal, and LF for a line end. */
const summarize = defineTask(__filename, (chunk: Buffer): Map<string, Readings> => {
  const slots = new Array<Station | undefined>(SLOTS);
  const stations = new Map<string, Readings>();
  for (let at = 0; at < chunk.length; at++) {
    const start = at;
    let hash = 0;
    for (; at < chunk.length && chunk[at] !== SEMICOLON; at++) hash = (31 * hash + chunk[at]) & (SLOTS - 1);
    let station = slots[hash];
    while (station !== undefined && !isAt(chunk, start, at, station.name)) station = station.next;
    if (station === undefined) {
      const name = chunk.subarray(start, at);
      station = slots[hash] = { count: 0, sum: 0, min: 999, max: -999, name, next: slots[hash] };
      stations.set(name.toString(), station);
    }

    const isNegative = chunk[++at] === MINUS;
    let tenths = 0;
    for (at += Number(isNegative); at < chunk.length && chunk[at] !== LF; at++)
      if (chunk[at] !== POINT) tenths = 10 * tenths + chunk[at] - ZERO;
    if (isNegative) tenths = 0 - tenths;
    station.count++;
    station.sum += tenths;
    station.min = Math.min(station.min, tenths);
    station.max = Math.max(station.max, tenths);
  }
  return stations;
});

const merge = defineTask(__filename, (left: Map<string, Readings>, right: Map<string, Readings>) => {
  for (const [name, { count, sum, min, max }] of right) {
    const other = left.get(name) ?? { count: 0, sum: 0, min, max };
    left.set(name, {
      count: other.count + count,
      sum: other.sum + sum,
      min: Math.min(other.min, min),
      max: Math.max(other.max, max),
    });
  }
  return left;
});

export function withChunks(path: string): Promise<Map<string, Readings>> {
  return parallel
    .chunks(path)
    .map(summarize)
    .collect({ create: () => new Map<string, Readings>(), add: merge, merge });
}
