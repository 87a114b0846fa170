import * as threads from 'node:worker_threads';
import { isEvaluating } from '../flags';

export type Port = threads.MessagePort;

export const { threadId } = threads;

const SETUP = 'forkjoin-rx';

export function workerDataFor(setup: unknown): object {
  return { [SETUP]: setup };
}

/** What the pool gave this thread, if a pool started it. */
export const workerSetup: unknown = (threads.workerData as Record<string, unknown> | null | undefined)?.[
  SETUP
];

/** Whether the program has asked which kind of thread this is, as a guard around its start-up code does. */
export const guard = { wasAsked: false };

/** A worker that inherits `-e` is taken to have no script, so its own entry would pass for an argument. */
export function alignArguments(): void {
  if (isEvaluating()) process.argv.splice(1, 1);
}

export function portPair(): [Port, Port] {
  const { port1, port2 } = new threads.MessageChannel();
  return [port1, port2];
}

/** Takes the next message without waiting for the event loop. */
export function receive<T extends object>(port: Port): T | undefined {
  const received = threads.receiveMessageOnPort(port);
  // A thread that is being terminated may run on for a moment, while Node drops what it receives. It must not take
  // a message for missing, and report that as the outcome of a job.
  if (received !== undefined && received.message === undefined && threadId !== 0) process.exit(1);
  return received?.message as T | undefined;
}

export function exitThread(): never {
  process.exit(0);
}

/** Ends the thread with this cause, whatever `--unhandled-rejections` says. */
export function throwUncaught(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}

/** Keeps one error, which is reported another way, from ending the thread as an unhandled rejection. */
export function tolerateRejection(error: unknown): void {
  process.once('unhandledRejection', (reason) => {
    if (reason !== error) throw reason;
  });
}

/** As {@link tolerateRejection}, for good, and for errors that are thrown too. */
export function tolerateUncaught(isReported: (error: unknown) => boolean): void {
  process.on('uncaughtException', (error) => {
    if (!isReported(error)) throw error;
  });
}
