import type { Coverage } from '../../../api/answers.js';
import { formatTime } from '../../../config/time.js';
import type { Stored } from '../rasters/raster.js';

const MAX_WARNINGS = 20;

/** What an answer must say of itself so that nobody is misled by it: its warnings, and the scenes behind it. */
export class Notes {
  /** Of every reduction that was bound. */
  readonly coverages: Coverage[] = [];
  private readonly bySubject = new Map<string, string>();
  private readonly byLayer = new Map<string, Stored[]>();
  private sorted: Stored[][] | undefined;

  get warnings(): string[] {
    return [...this.bySubject.values()];
  }

  /** For each layer, in the order of their first use, its scenes from the oldest. */
  get scenes(): Stored[][] {
    this.sorted ??= Array.from(this.byLayer.values(), (scenes) =>
      scenes.toSorted((a, b) => a.time - b.time).filter(({ time }, i, sorted) => time !== sorted[i + 1]?.time),
    );
    return this.sorted;
  }

  /** Only the first warning on each `subject` is kept, so a long series does not repeat itself. */
  warn(text: string, subject: string = text): void {
    if (this.mayWarn(subject)) this.bySubject.set(subject, text);
  }

  mayWarn(subject: string): boolean {
    return this.bySubject.size < MAX_WARNINGS && !this.bySubject.has(subject);
  }

  use(scene: Stored): void {
    const { layer, time, units, complete } = scene;
    this.sorted = undefined;
    const scenes = this.byLayer.get(layer) ?? [];
    if (scenes.push(scene) === 1) this.byLayer.set(layer, scenes);
    const [first] = scenes;
    if (first.units !== units) {
      const [before, now] = [first.units, units].map((one) => (one ? `in ${one.slice(0, 40)}` : 'without units'));
      const text = `The answer mixes units: ${layer} is ${before} at ${formatTime(first.time)} and ${now} at ${formatTime(time)}.`;
      this.warn(text, `units of ${layer}`);
    }
    if (!complete) {
      const text = `The scene of ${layer} at ${formatTime(time)} is a mosaic that lacks some of its parts. Add complete=true to pass over such scenes.`;
      this.warn(text, `parts of ${layer}`);
    }
  }
}
