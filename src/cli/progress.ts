import { note } from './output.js';

const BAR_WIDTH = 24;

/** A bar on standard error, drawn only on a terminal. */
export class Progress {
  private readonly started = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;

  /** `state` gives the share that is done, from 0 to 1, and a few words. */
  constructor(state: () => { share: number; text: string }) {
    if (process.stderr.isTTY) this.timer = setInterval(() => this.draw(state()), 100).unref();
  }

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  /** Prints a line above the bar. */
  note(text: string): void {
    this.clear();
    note(text);
  }

  close(): void {
    this.clear();
    clearInterval(this.timer);
  }

  private draw({ share, text }: { share: number; text: string }): void {
    const filled = Math.round(Math.min(1, share) * BAR_WIDTH);
    const left = share > 0 && share < 1 ? `, ${Math.ceil((this.seconds * (1 - share)) / share)} s left` : '';
    const line = `${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${text}${left}`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  private clear(): void {
    if (this.timer) process.stderr.write('\r\x1b[K');
  }
}
