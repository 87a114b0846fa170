/** How a task finished. The last three are a completer's, and matter only to the completer above it. */
export const enum Outcome {
  None,
  Value,
  Error,
  /** By `propagateCompletion`: no `onCompletion` is to run on the way up. */
  Propagated,
  /** By `completeRoot`: the value belongs to the root. */
  RootValue,
  /** It failed, and `onExceptionalCompletion` kept the failure from going up. */
  Absorbed,
}

export function isFailure(outcome: Outcome): boolean {
  return outcome === Outcome.Error || outcome === Outcome.Absorbed;
}
