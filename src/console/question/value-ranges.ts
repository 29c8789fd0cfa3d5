import type { Pair, Statistics } from '../../api/answers.js';
import type { ListedScene } from '../../api/listings.js';
import { getJson } from '../api/client.js';
import { roundStep, snap } from '../page/format.js';
import type { Question } from './question.js';
import { readTimeView } from './time-views.js';

/** Rounded outwards, so that it holds still from one scene to the next. */
export function roundSpan(min: number | null, max: number | null): Pair | undefined {
  if (min === null || max === null || !Number.isFinite(max - min)) return undefined;
  const step = roundStep((max - min || Math.abs(max) || 1) / 20);
  const span: Pair = [snap(Math.floor(min / step) * step, step), snap((Math.floor(max / step) + 1) * step, step)];
  return span[0] < span[1] ? span : undefined;
}

/** One range of values for each thing that is shown, so that a colour means the same in every scene. */
export class ValueRanges {
  private readonly known = new Map<string, Pair>();

  /** A layer's comes from the scenes that the timeline has. An expression's comes from the first scene at which it is seen. */
  async of(
    { layer, subject }: Question,
    scenes: readonly ListedScene[],
    signal: AbortSignal,
  ): Promise<Pair | undefined> {
    const value = subject.value?.toString();
    const kind = value && readTimeView(value, layer.name)?.kind;
    const isOwn = !value || kind === 'min' || kind === 'max' || kind === 'mean';
    const key = isOwn ? layer.name : value;
    let range = this.known.get(key);
    if (range) return range;
    if (isOwn) {
      const ends = scenes.flatMap(({ min, max }) => [min, max]).filter(Number.isFinite) as number[];
      range = roundSpan(Math.min(...ends), Math.max(...ends));
    } else {
      const { min, max } = await getJson<Statistics>('v1/stats', subject, signal);
      const reach = Math.max(Math.abs(min ?? Number.NaN), Math.abs(max ?? Number.NaN));
      const [, top] = (kind === 'change' && roundSpan(0, reach)) || [];
      range = top ? [-top, top] : roundSpan(min, max);
    }
    if (range) this.known.set(key, range);
    return range;
  }
}
