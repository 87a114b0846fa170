/**
 * What a {@link Chain} holds. A link is in at most one chain, and points nowhere once it has left.
 * It is no base class, because a shared constructor makes every hand-off measurably slower.
 */
export interface Link<L extends Link<L>> {
  previous: L | undefined;
  next: L | undefined;
  chain: Chain<L> | undefined;
}

/** A FIFO whose members can leave from the middle in constant time. */
export class Chain<L extends Link<L>> {
  first: L | undefined = undefined;
  length = 0;
  last: L | undefined = undefined;

  push(link: L): void {
    link.chain = this;
    link.previous = this.last;
    if (this.last === undefined) this.first = link;
    else this.last.next = link;
    this.last = link;
    this.length++;
  }

  unshift(link: L): void {
    link.chain = this;
    link.next = this.first;
    if (this.first === undefined) this.last = link;
    else this.first.previous = link;
    this.first = link;
    this.length++;
  }

  /** `next` is in this chain. */
  insertBefore(next: L, link: L): void {
    const { previous } = next;
    if (previous === undefined) return this.unshift(link);
    link.chain = this;
    link.previous = previous;
    link.next = next;
    previous.next = next.previous = link;
    this.length++;
  }

  shift(): L | undefined {
    const link = this.first;
    if (link !== undefined) this.remove(link);
    return link;
  }

  /** False if `link` is not in this chain. */
  remove(link: L): boolean {
    if (link.chain !== this) return false;
    const { previous, next } = link;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    link.previous = link.next = link.chain = undefined;
    this.length--;
    return true;
  }

  toArray(): L[] {
    const links: L[] = [];
    for (let link = this.first; link !== undefined; link = link.next) links.push(link);
    return links;
  }

  removeAll(): L[] {
    const links = this.toArray();
    for (const link of links) this.remove(link);
    return links;
  }
}
