import { Link } from './chain';
import type { Receiver, Sender, Wait } from './transfer-queue';

/** A waiting consumer. */
export class Request<T> extends Link implements Wait {
  constructor(readonly receiver: Receiver<T>) {
    super();
  }

  withdraw(): boolean {
    return this.chain?.remove(this) ?? false;
  }
}

/** An element, and its producer for as long as that waits. */
export class Item<T> extends Link implements Wait {
  constructor(
    readonly value: T,
    /** Rises along the queue, so that an iteration can find its place again. */
    readonly position: number,
    public sender: Sender | undefined,
    /** A transfer waits for a consumer; a put waits only for room. */
    readonly isTransfer: boolean,
    private readonly onRoom: () => void,
  ) {
    super();
  }

  withdraw(): boolean {
    if (this.sender === undefined || !this.chain?.remove(this)) return false;
    this.onRoom();
    return true;
  }
}
