import './version';

export { forkJoinFilter } from './fork-join-filter';
export { forkJoinFlatMap } from './fork-join-flat-map';
export { forkJoinMap } from './fork-join-map';
export { forkJoinPipe } from './fork-join-pipe';
export { forkJoinReduce } from './fork-join-reduce';
export { pullFrom } from './pull-from';
export { transferTo } from './transfer-to';

export type { BufferOptions, OperatorOptions, TransferOptions } from '../flow/options';
