export { soon } from '../../platform/microtasks';

/** A browser has no step between the last microtask and the next task. */
export { setImmediate as afterMicrotasks } from './time';
