import { CancellationError, ChannelClosedError } from '../errors';

export function closedToProducers(): ChannelClosedError {
  return new ChannelClosedError('The queue is closed and takes no more elements.');
}

export function closedToConsumers(): ChannelClosedError {
  return new ChannelClosedError('The queue is closed and has no more elements.');
}

export function elementRemoved(): CancellationError {
  return new CancellationError('The element was removed from the queue before a consumer pulled it.');
}

export function queueAborted(): CancellationError {
  return new CancellationError('The queue was aborted.');
}

export function noRoomForAll(count: number): RangeError {
  return new RangeError(
    `The queue has no room for all ${count} elements, so none was added. Use put, which waits for room.`,
  );
}
