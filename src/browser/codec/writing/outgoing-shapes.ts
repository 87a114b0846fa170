/** No record gets a shape, so each is written with its keys. Shapes only add speed, by code that a page may forbid. */
export const outgoingShapes = {
  nextMessage: () => 0,
  find: () => undefined,
  add: () => undefined,
};
