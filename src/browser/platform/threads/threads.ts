/* No thread of a browser is a worker of a `ForkJoinPool`. */

export const workerSetup: unknown = undefined;

export const guard = { wasAsked: false };

/** An unhandled rejection ends no page. */
export function tolerateRejection(): void {}
