// In this order: an Ix that is too old is refused before a file that it lacks is asked for.
export { AsyncIterableX } from './base-class';
export { AbortError } from 'ix/aborterror';
