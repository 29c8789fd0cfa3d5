import type { Pair, TileLegend } from '../../api/answers.js';
import { getJson, type Query } from '../api/client.js';
import { byId, say, setInput } from '../page/dom.js';
import type { State, Store } from '../page/state.js';
import { colormapOf } from '../question/defaults.js';
import type { Question } from '../question/question.js';
import { readTimeView } from '../question/time-views.js';

const COLORMAPS = ['infrared', 'viridis', 'inferno', 'turbo', 'blues', 'gray', 'diverging'];
const ENDS = ['scale-low', 'scale-high'];

/** `range` is the one that holds across scenes. The infrared colours have a range of their own. */
export function styleOf({ colormap, rescale, value }: State, { layer }: Question, range: Pair | undefined): Query {
  if (layer.classes && !value) return { colormap: 'classes' };
  const kind = value && (readTimeView(value, layer.name)?.kind ?? 'other');
  const usual =
    kind === 'change' ? 'diverging' : ['sum', 'count', 'other'].includes(kind ?? '') ? 'inferno' : colormapOf(layer);
  const isFixed = (colormap ?? usual) === 'infrared' && usual === 'infrared';
  return { colormap: colormap ?? usual, rescale: rescale ?? (isFixed ? undefined : range) };
}

/** The colours and their range, which can be changed in place. */
export class Legend {
  private readonly menu: HTMLSelectElement = byId('colormap');
  private loaded: string = '';

  constructor(store: Store) {
    this.menu.append(...COLORMAPS.map((name) => new Option(name)));
    this.menu.onchange = () => store.update({ colormap: this.menu.value });
    for (const id of ENDS) {
      byId(id).onchange = () => {
        const [low, high] = ENDS.map((end) => byId<HTMLInputElement>(end).valueAsNumber);
        this.loaded = '';
        store.update({ rescale: low < high ? [low, high] : undefined });
      };
    }
  }

  async load({ layer, scene, subject, units }: Question, style: Query, signal: AbortSignal): Promise<void> {
    const query = { ...subject, ...style };
    const key = JSON.stringify([query, scene.revision]);
    if (key === this.loaded) return;
    const { legend } = await getJson<{ legend: TileLegend }>('v1/tilejson.json', query, signal);
    this.loaded = key;
    const brush = byId<HTMLCanvasElement>('ramp').getContext('2d') as CanvasRenderingContext2D;
    for (const [x, colour] of legend.colors.entries()) {
      brush.fillStyle = colour;
      brush.fillRect(x, 0, 1, 1);
    }
    for (const [end, id] of ENDS.entries()) setInput(id, Number(legend.range[end].toPrecision(5)));
    say('legend-units', units);
    this.menu.value = String(style.colormap);
    byId('legend').hidden = Boolean(layer.edges) || style.colormap === 'classes';
  }
}
