import { channel } from 'node:diagnostics_channel';

export const jobStarted = channel('forkjoin-rx:job:start');
export const jobEnded = channel('forkjoin-rx:job:end');
export const jobFailed = channel('forkjoin-rx:job:error');
