/** Milliseconds. A partner that is running answers well within this, and sooner than a wake-up takes. */
export const SPIN_TIME = 0.05;
const MOST_SKIPPED = 64;

/**
 * Decides whether a wait spins before it sleeps. Spinning is wasted on a slow partner, and it holds up one
 * that needs this very core, so each spin that fails doubles the number of waits that skip theirs. The row
 * "rendezvous of two workers" needs the spin.
 */
export class SpinPolicy {
  private penalty = 0;
  private toSkip = 0;

  shouldSpin(): boolean {
    if (this.toSkip === 0) return true;
    this.toSkip--;
    return false;
  }

  succeeded(): void {
    this.penalty >>= 1;
  }

  failed(): void {
    this.toSkip = this.penalty;
    this.penalty = Math.min(2 * this.penalty + 1, MOST_SKIPPED);
  }
}
