import type { Pair } from '../../api/answers.js';
import { getJson } from '../api/client.js';
import { byId, element } from '../page/dom.js';
import { roundStep, snap } from '../page/format.js';
import type { Store } from '../page/state.js';
import type { Question } from './question.js';
import { roundSpan } from './value-ranges.js';

const BINS = 80;
/** How near to an end of the range, in pixels, a press takes hold of it. */
const GRIP = 8;

/** The scene's values, and the range that is dragged across them. */
export class Histogram {
  private readonly store: Store;
  private readonly box: HTMLElement = byId('histogram');
  private readonly bars: SVGSVGElement = byId('bars');
  private span: Pair | undefined;
  private loaded: string = '';
  /** Draws what arrived during a drag. */
  private deferred: (() => void) | undefined;
  /** The end that stays still during a drag, as a share of the width. */
  private anchor: { share: number; value: number | undefined; pressedAt?: number } | undefined;

  constructor(store: Store) {
    this.store = store;
    this.bars.setAttribute('viewBox', `0 0 ${BINS} 1`);
    this.box.onpointerdown = (event) => this.press(event);
    this.box.onpointermove = (event) => this.drag(event);
    this.box.onlostpointercapture = () => {
      this.anchor = undefined;
      this.deferred?.();
    };
    this.box.ondblclick = () => store.update({ min: undefined, max: undefined });
    store.subscribe(() => this.showRange());
  }

  /** `range` is that of an expression, whose extremes the scene does not tell. */
  async load(
    { layer, scene, subject, selection }: Question,
    range: Pair | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    const query = { ...subject, bbox: selection.bbox, window: selection.window };
    const key = JSON.stringify([query, scene.revision]);
    if (key === this.loaded) return;
    const span = subject.value ? range : roundSpan(scene.min, scene.max);
    const answer =
      span &&
      (await getJson<{ histogram: { counts: number[] } }>(
        'v1/stats',
        { ...query, histogram: BINS, histogramRange: span },
        signal,
      ));
    this.deferred = () => {
      this.draw(span, answer?.histogram.counts ?? []);
      this.loaded = key;
    };
    // The axis must not move under the pointer.
    if (!this.anchor) this.deferred();
    this.box.dataset.note = span
      ? ''
      : layer.edges
        ? 'This layer keeps bins, not values'
        : scene.valid
          ? 'Its values are not all finite'
          : 'This scene has no valid cells';
  }

  draw(span: Pair | undefined, counts: number[]): void {
    [this.span, this.loaded, this.deferred] = [span, '', undefined];
    const most = Math.max(1, ...counts);
    this.bars.replaceChildren(
      ...counts.map((count, bin) => {
        // Storms and fires are the rare values, which a linear scale would hide.
        const height = count === 0 ? 0 : 0.03 + 0.92 * (count / most) ** 0.4;
        const bar = document.createElementNS('http://www.w3.org/2000/svg', 'rect');
        for (const [name, value] of Object.entries({ x: bin + 0.1, y: 1 - height, width: 0.8, height }))
          bar.setAttribute(name, String(value));
        return bar;
      }),
    );
    const labels: HTMLElement[] = [];
    const step = span ? roundStep((span[1] - span[0]) / 7) : 1;
    for (let i = 0; span && i <= 7; i++) {
      const tick = snap((Math.ceil(span[0] / step) + i) * step, step);
      if (tick > span[1]) break;
      labels.push(element('span', '', String(tick)));
      labels[i].style.left = `${100 * this.shareOf(tick)}%`;
    }
    byId('histogram-axis').replaceChildren(...labels);
    byId('range-hint').hidden = !span;
    this.showRange();
  }

  private shareOf(value: number): number {
    const [low, high] = this.span ?? [0, 1];
    return Math.max(0, Math.min(1, (value - low) / (high - low)));
  }

  /** At either edge the range is open. */
  private valueAt(share: number): number | undefined {
    const [low, high] = this.span ?? [0, 1];
    return share > 0 && share < 1 ? snap(low + share * (high - low), roundStep((high - low) / 400)) : undefined;
  }

  private pointed({ clientX }: PointerEvent): number {
    const { left, width } = this.box.getBoundingClientRect();
    return (clientX - left) / width;
  }

  private ends(): Pair {
    const { min = -Infinity, max = Infinity } = this.store.state;
    return [this.shareOf(min), this.shareOf(max)];
  }

  private showRange(): void {
    const { min, max } = this.store.state;
    const [from, to] = this.ends();
    const brush = byId('brush');
    brush.hidden = !this.span || (min === undefined && max === undefined);
    brush.style.left = `${100 * from}%`;
    brush.style.width = `${100 * Math.max(0, to - from)}%`;
    for (const [bin, bar] of [...this.bars.children].entries())
      bar.classList.toggle('lit', !brush.hidden && bin + 1 > from * BINS && bin < to * BINS);
  }

  private press(event: PointerEvent): void {
    if (!this.span || event.button !== 0) return;
    this.box.setPointerCapture(event.pointerId);
    const { min, max } = this.store.state;
    const [share, [from, to]] = [this.pointed(event), this.ends()];
    const holds = (end: number): boolean =>
      !byId('brush').hidden && Math.abs(share - end) * this.box.clientWidth < GRIP;
    if (holds(to)) this.anchor = { share: from, value: min };
    else if (holds(from)) this.anchor = { share: to, value: max };
    else this.anchor = { share, value: this.valueAt(share), pressedAt: event.clientX };
  }

  private drag(event: PointerEvent): void {
    const { anchor } = this;
    // A click that wobbles is no drag.
    if (!anchor || Math.abs(event.clientX - (anchor.pressedAt ?? Infinity)) < 3) return;
    const share = this.pointed(event);
    const value = this.valueAt(Math.max(0, Math.min(1, share)));
    const [min, max] = share < anchor.share ? [value, anchor.value] : [anchor.value, value];
    if (min === undefined || max === undefined || min < max) this.store.update({ min, max });
  }
}
