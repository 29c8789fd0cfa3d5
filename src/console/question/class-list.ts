import type { CellClass, Histogram, Statistics, TileLegend } from '../../api/answers.js';
import { getJson, type Query } from '../api/client.js';
import { byId, element, setRows } from '../page/dom.js';
import { whole } from '../page/format.js';
import type { Store } from '../page/state.js';
import type { Question } from './question.js';

/** The most bins that a histogram may have. */
const MOST_VALUES = 10_000;

export const classWords = (meaning: string): string => meaning.replaceAll('_', ' ');

/** The values of a class. Flag bits may be set in many, of which only those that occur are wanted. */
function valuesOf({ value, mask }: CellClass, occurring: number[]): number[] {
  if (mask === undefined) return [value as number];
  return occurring.filter((cell) => (value === undefined ? (cell & mask) !== 0 : (cell & mask) === (value | 0)));
}

/** The legend of a layer of categories: each class's colour, name and count. A click selects it. */
export class ClassList {
  private readonly store: Store;

  constructor(store: Store) {
    this.store = store;
  }

  async load({ layer, scene, subject, selection }: Question, signal: AbortSignal): Promise<void> {
    byId('classes').hidden = !layer.classes || Boolean(subject.value);
    if (byId('classes').hidden) return;
    const [low, high] = [scene.min ?? 0, (scene.max ?? 0) + 1];
    const hasBits = layer.classes?.some(({ mask }) => mask !== undefined) && high - low <= MOST_VALUES;
    const bins: Query = hasBits ? { histogram: high - low, histogramRange: [low, high] } : {};
    const [{ classes = [], histogram }, { legend }] = await Promise.all([
      getJson<Statistics>(
        'v1/stats',
        { ...subject, bbox: selection.bbox, window: selection.window, classes: true, ...bins },
        signal,
      ),
      getJson<{ legend: TileLegend }>('v1/tilejson.json', { ...subject, colormap: 'classes' }, signal),
    ]);
    const occurring =
      (histogram as Histogram | undefined)?.counts.flatMap((count, i) => (count > 0 ? low + i : [])) ?? [];
    const chosen = new Set(this.store.state.where?.split(' or '));
    const rows = classes.map((one, i) => {
      const terms = valuesOf(one, occurring).map((value) => `${layer.name} == ${value}`);
      const isChosen = terms.length > 0 && terms.every((term) => chosen.has(term));
      const swatch = element('span', 'swatch');
      swatch.style.background = legend.colors[i % 254];
      const button = element(
        'button',
        '',
        swatch,
        element('span', 'name', classWords(one.meaning)),
        element('span', 'hint', whole(one.count)),
      );
      Object.assign(button, {
        title: classWords(one.meaning),
        ariaPressed: String(isChosen),
        disabled: terms.length === 0,
      });
      button.onclick = () => {
        const others = [...chosen].filter((term) => term.startsWith(`${layer.name} == `) && !terms.includes(term));
        this.store.update({
          where: [...others, ...(isChosen ? [] : terms)].join(' or ') || undefined,
          min: undefined,
          max: undefined,
        });
      };
      return element('li', one.count > 0 ? '' : 'absent', button);
    });
    setRows(
      'classes',
      rows.sort((a, b) => a.className.length - b.className.length),
    );
  }
}
