/* The functions that every contender runs. */

/** Arithmetic that can't be optimised away, and takes time in proportion to `steps`. */
function spin(steps) {
  let state = steps | 1;
  for (let step = 0; step < steps; step++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state & 0xffff;
}

function double(x) {
  return x * 2;
}

function summarise(order) {
  return {
    id: order.id,
    total: order.price * order.quantity,
    label: order.urgent ? order.customer : 'later',
  };
}

function stamp(bytes) {
  bytes[0] = bytes[bytes.length - 1] + 1;
  return bytes;
}

module.exports = { double, spin, stamp, summarise };
