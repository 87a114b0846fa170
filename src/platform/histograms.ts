import { createHistogram } from 'node:perf_hooks';

/* eslint-disable @typescript-eslint/ban-ts-comment -- A program without Node's types must still compile. */
/** @ts-ignore */
export type Histogram = import('node:perf_hooks').RecordableHistogram;

export function newHistogram(): Histogram {
  return createHistogram();
}
