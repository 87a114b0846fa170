/** For what needs Node's threads. It can be imported, so that one module can serve both a page and a server. */
export function unavailable(what: string, remedy: string): never {
  throw new Error(`${what} needs Node, and this is the browser build of forkjoin-rx. ${remedy}`);
}
