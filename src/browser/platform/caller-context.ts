import type { CallerContext } from '../../platform/caller-context';

/*
 * The one context that a page may have is a zone of zone.js. Angular looks for changes after each callback in its
 * zone, so a subscriber must be called there, and the library's own messages and timers must not be.
 */

interface Zone {
  readonly run: CallerContext;
}

const page = globalThis as { Zone?: { readonly current: Zone; readonly root: Zone } };

function runIn<R>(zone: Zone | undefined, callback: () => R): R {
  return zone === undefined ? callback() : zone.run(callback);
}

export function captureContext(): CallerContext {
  const zone = page.Zone?.current;
  return (callback) => runIn(zone, callback);
}

export const withoutContext: CallerContext = (callback) => runIn(page.Zone?.root, callback);
