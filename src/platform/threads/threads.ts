import * as threads from 'node:worker_threads';
import { now } from '../time';

export type Port = threads.MessagePort;
export type NamedChannel = threads.BroadcastChannel;

export const { threadId } = threads;

const SETUP = 'forkjoin-rx';

export function workerDataFor(setup: unknown): object {
  return { [SETUP]: setup };
}

/** What the pool gave this thread, if a pool started it. */
export const workerSetup: unknown = (threads.workerData as Record<string, unknown> | null | undefined)?.[
  SETUP
];

export function portPair(): [Port, Port] {
  const { port1, port2 } = new threads.MessageChannel();
  return [port1, port2];
}

/** A channel that any thread can open by name, with no port to hand over first. */
export function openChannel(name: string): NamedChannel {
  return new threads.BroadcastChannel(name);
}

/** Takes the next message without waiting for the event loop. */
export function receive<T extends object>(source: Port | NamedChannel): T | undefined {
  return threads.receiveMessageOnPort(source as Port)?.message as T | undefined;
}

/** A prefix for channel names that no other pool of the process has, even with two copies of the library. */
export function uniqueName(): string {
  return `${SETUP}:${threadId}:${now()}:${Math.random()}`;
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
