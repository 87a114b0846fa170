/*
 * In the browser build, a file of this folder takes the place of the one that has the same path in `src`.
 * The build fails if a stand-in lacks a name that is imported from it, if it is not listed here, or if Node can
 * still be reached.
 */

/** Compiles only if each export of the stand-in can be used as the real module's export of that name. */
type Check<StandIn extends Counterparts<Real, keyof StandIn>, Real> = StandIn;
type Counterparts<Real, Names extends PropertyKey> = {
  [Name in Names]: Name extends keyof Real ? Public<Real[Name]> : never;
};
/** An instance's private members are nobody else's concern. */
type Public<T> = T extends CallableFunction | NewableFunction ? T : T extends object ? Pick<T, keyof T> : T;

export type StandIns = [
  Check<
    typeof import('./channel/shared/shared-transfer-queue'),
    typeof import('../channel/shared/shared-transfer-queue')
  >,
  Check<typeof import('./codec/format/lost-members'), typeof import('../codec/format/lost-members')>,
  Check<typeof import('./codec/reading/incoming-shapes'), typeof import('../codec/reading/incoming-shapes')>,
  Check<typeof import('./codec/reading/recent-keys'), typeof import('../codec/reading/recent-keys')>,
  Check<typeof import('./codec/writing/outgoing-shapes'), typeof import('../codec/writing/outgoing-shapes')>,
  Check<typeof import('./platform/async-store'), typeof import('../platform/async-store')>,
  Check<typeof import('./platform/caller-context'), typeof import('../platform/caller-context')>,
  Check<typeof import('./platform/coverage'), typeof import('../platform/coverage')>,
  Check<typeof import('./platform/file-io'), typeof import('../platform/file-io')>,
  Check<typeof import('./platform/node-streams'), typeof import('../platform/node-streams')>,
  Check<typeof import('./platform/loading/callers'), typeof import('../platform/loading/callers')>,
  Check<typeof import('./platform/microtasks'), typeof import('../platform/microtasks')>,
  Check<typeof import('./platform/threads/stack'), typeof import('../platform/threads/stack')>,
  Check<typeof import('./platform/threads/threads'), typeof import('../platform/threads/threads')>,
  Check<typeof import('./platform/time'), typeof import('../platform/time')>,
  Check<typeof import('./platform/values'), typeof import('../platform/values')>,
  Check<typeof import('./pool/fork-join-pool'), typeof import('../pool/fork-join-pool')>,
  Check<typeof import('./task/definition/naming'), typeof import('../task/definition/naming')>,
  Check<typeof import('./task/definition/registry'), typeof import('../task/definition/registry')>,
  Check<typeof import('./task/fork/fork-methods'), typeof import('../task/fork/fork-methods')>,
];
