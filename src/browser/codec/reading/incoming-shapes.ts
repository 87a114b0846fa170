export { setField } from '../../../codec/reading/incoming-shapes';

export function shapeAt(): never {
  throw new Error('The browser build writes no shapes, and so reads none.');
}
