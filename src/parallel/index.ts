export type { PipelineOptions } from './caller/description';
export { allOf, counting, groupingBy, summarizing, summing, toList, top, toSet } from './collectors';
export type { Collector } from './collectors';
export { BadRecordError } from './files/bad-record-error';
export type { Pipeline } from './pipeline';
export { parallel } from './sources';
