import { note } from './output.js';

const BAR_WIDTH = 24;

/** The share that is done, from 0 to 1, and a few words. */
interface State {
  share: number;
  text: string;
}

/** A bar on standard error, drawn only on a terminal. */
export class Progress {
  private readonly started = performance.now();
  private timer: NodeJS.Timeout | undefined;

  /** Nothing is drawn while `state` gives nothing. */
  constructor(state: () => State | undefined) {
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
    this.timer = undefined;
  }

  private draw(state: State | undefined): void {
    if (!state) return;
    const { share, text } = state;
    const filled = Math.round(Math.min(1, share) * BAR_WIDTH);
    const left = share > 0 && share < 1 ? `, ${Math.ceil((this.seconds * (1 - share)) / share)} s left` : '';
    const line = `${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ${text}${left}`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  private clear(): void {
    if (this.timer) process.stderr.write('\r\x1b[K');
  }
}
