/** Refuses an Ix from before abort signals, without which a pull can't be withdrawn. The tag came with them. */
export function checkIxVersion(base: { readonly prototype: object } | undefined): void {
  if (base !== undefined && Symbol.toStringTag in base.prototype) return;
  throw new Error(
    'forkjoin-rx/ix needs Ix 4.6 or later, and the one installed is older. Run "npm install ix@7", or use ' +
      'pool.map, which needs no Ix.',
  );
}
