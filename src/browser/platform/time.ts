import type { Timer } from '../../platform/time';
import { withoutContext } from './caller-context';

/* Each is taken once, so that a test's fake timers can't stall a stream. */

const { setTimeout: startTimer, clearTimeout: stopTimer, MessageChannel } = globalThis;

export const now: () => number = performance.now.bind(performance);

export const { timeOrigin } = performance;

/** Nothing keeps a page alive, so there is nothing to `ref`. */
class PageTimer implements Timer {
  id: ReturnType<typeof startTimer> | undefined = undefined;

  constructor(
    private readonly callback: () => void,
    private readonly delay: number,
  ) {}

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  refresh(): this {
    stopTimer(this.id);
    this.id = withoutContext(() => startTimer(this.callback, this.delay));
    return this;
  }
}

export function setTimeout(callback: () => void, delay: number): Timer {
  return new PageTimer(callback, delay).refresh();
}

export function clearTimeout(timer: Timer | undefined): void {
  stopTimer((timer as PageTimer | undefined)?.id);
}

const immediates: (() => void)[] = [];
let channel: InstanceType<typeof MessageChannel> | undefined;

/** By a message. A timer would wait 4 ms once nested, and a second in a hidden tab. */
export function setImmediate(callback: () => void): void {
  if (channel === undefined) {
    const { port1 } = (channel = new MessageChannel());
    withoutContext(() => port1.addEventListener('message', runImmediates));
    port1.start();
  }
  if (immediates.push(callback) === 1) channel.port2.postMessage(0);
}

/** All in one turn, as Node does: the streams that rest share one time slice. One that throws loses no other. */
function runImmediates(): void {
  for (const callback of immediates.splice(0)) {
    try {
      callback();
    } catch (error) {
      startTimer(() => {
        throw error;
      });
    }
  }
}
