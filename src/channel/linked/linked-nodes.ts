import type { Chain, Link } from '../../chain';
import type { Receiver, Sender, Wait } from '../transfer-queue';

/** A waiting consumer. */
export class Request<T> implements Link<Request<T>>, Wait {
  previous: Request<T> | undefined = undefined;
  next: Request<T> | undefined = undefined;
  chain: Chain<Request<T>> | undefined = undefined;

  constructor(readonly receiver: Receiver<T>) {}

  withdraw(): boolean {
    return this.chain?.remove(this) ?? false;
  }
}

/** An element, and its producer for as long as that waits. */
export class Item<T> implements Link<Item<T>>, Wait {
  previous: Item<T> | undefined = undefined;
  next: Item<T> | undefined = undefined;
  chain: Chain<Item<T>> | undefined = undefined;

  constructor(
    readonly value: T,
    /** Rises along the queue, so that an iteration can find its place again. */
    readonly position: number,
    public sender: Sender | undefined,
    /** A transfer waits for a consumer; a put waits only for room. */
    readonly isTransfer: boolean,
    private readonly onRoom: () => void,
  ) {}

  withdraw(): boolean {
    if (this.sender === undefined || !this.chain?.remove(this)) return false;
    this.onRoom();
    return true;
  }
}
