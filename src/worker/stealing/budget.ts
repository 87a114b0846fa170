/** Forks that may be published at once after a quiet spell. */
const BURST = 1024;
/** Keeps publishing to a small part of a worker's time, however finely it forks. */
const TOKENS_PER_MILLISECOND = 20;
const BYTES_PER_TOKEN = 2048;
/** How far large arguments may overdraw before even the oldest forks stay private. */
const OVERDRAFT = 8 * BURST;

/** A token bucket for publishing. Coarse forks never empty it; fine ones do, and then stay private. */
export class Budget {
  private tokens = BURST;
  private refilledAt = 0;

  get hasTokens(): boolean {
    return this.tokens >= 1;
  }

  get isOverdrawn(): boolean {
    return this.tokens < -OVERDRAFT;
  }

  refill(time: number): void {
    this.tokens = Math.min(BURST, this.tokens + (time - this.refilledAt) * TOKENS_PER_MILLISECOND);
    this.refilledAt = time;
  }

  charge(bytes: number): void {
    this.tokens -= (this.hasTokens ? 1 : 0) + Math.floor(bytes / BYTES_PER_TOKEN);
  }
}
