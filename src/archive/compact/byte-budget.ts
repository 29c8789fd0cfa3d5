/** Lets work begin in the order in which it came, while its sizes fit a limit. Anything larger runs alone. */
export class ByteBudget {
  readonly limit: number;
  private used = 0;
  private readonly waiting: { bytes: number; begin(): void }[] = [];

  constructor(limit: number) {
    this.limit = limit;
  }

  async spend<T>(bytes: number, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((begin) => {
      this.waiting.push({ bytes, begin });
      this.admit();
    });
    try {
      return await work();
    } finally {
      this.used -= bytes;
      this.admit();
    }
  }

  private admit(): void {
    const { waiting } = this;
    while (waiting.length > 0 && (this.used === 0 || this.used + waiting[0].bytes <= this.limit)) {
      this.used += waiting[0].bytes;
      waiting.shift()?.begin();
    }
  }
}
