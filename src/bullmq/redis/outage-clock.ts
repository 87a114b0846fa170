const LONGEST_ROUND = 1000;

/** A command that is sent again in each round until it succeeds. */
export interface Retried {
  failingSince: number | undefined;
}

/**
 * Says when Redis has been out of reach for too long: it answers nothing, or keeps failing one command while it
 * answers others. Time is counted in rounds, so that a blocked event loop is not taken for an outage.
 */
export class OutageClock {
  readonly roundTime: number;
  private time = 0;
  private answeredAt = 0;

  constructor(private readonly timeout: number) {
    this.roundTime = Math.min(timeout / 4, LONGEST_ROUND);
  }

  get isSilent(): boolean {
    return this.time - this.answeredAt >= this.timeout;
  }

  tick(): void {
    this.time += this.roundTime;
  }

  answered(command: Retried): void {
    this.answeredAt = this.time;
    command.failingSince = undefined;
  }

  /** Takes note of a failure. The first may have come at the very end of its round, which therefore doesn't count. */
  keepsFailing(command: Retried): boolean {
    command.failingSince ??= this.time;
    return this.time - command.failingSince > this.timeout;
  }
}
