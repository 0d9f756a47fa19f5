/** Runs work one piece at a time, in the order in which it was asked for. A failure does not hold up the rest. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const result = this.last.then(work);
    this.last = result.catch(() => undefined);
    return result;
  }

  /** Waits for all that has been asked for so far. Never rejects. */
  settled(): Promise<unknown> {
    return this.last;
  }
}
