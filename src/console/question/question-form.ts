import type { Layer } from '../../api/listings.js';
import { byId, element, say, setInput, setRows } from '../page/dom.js';
import { position } from '../page/format.js';
import type { State, Store } from '../page/state.js';
import type { Suggestion } from '../page/suggestions.js';
import { addSuggestions } from '../page/suggestions.js';
import { completions } from './completion.js';
import { firstQuestion, isSimulated, presetsOf } from './defaults.js';
import { groupLayers, layerLabel, searchLayers } from './layer-names.js';
import { shownUnits } from './question.js';

const input = (id: string): HTMLInputElement => byId(id);

/** The controls that choose the layer and the cells. */
export class QuestionForm {
  private readonly store: Store;
  private layers: Layer[] = [];
  private listed: string = '';

  constructor(store: Store) {
    this.store = store;
    input('layer').onchange = () => this.choose(input('layer').value);
    const search = input('layer-search');
    const take = (name: string) => (): void => {
      search.value = '';
      this.choose(name);
    };
    const found = (): Suggestion[] =>
      search.value.trim()
        ? searchLayers(this.layers, search.value.trim()).map(({ name }) => ({
            label: layerLabel(name),
            take: take(name),
          }))
        : [];
    addSuggestions(search, 'layer-results', found, true);
    const box = byId<HTMLTextAreaElement>('where');
    addSuggestions(box, 'completions', () => completions(box, this.layers), false);
    box.addEventListener('keydown', (event) => {
      if (event.key !== 'Enter' || event.shiftKey) return;
      event.preventDefault();
      box.form?.requestSubmit();
    });
    for (const end of ['min', 'max'])
      input(end).onchange = () =>
        store.update({ [end]: input(end).value === '' ? undefined : input(end).valueAsNumber });
    byId('condition').onsubmit = (event) => {
      event.preventDefault();
      const [where, tolerance] = ['where', 'tolerance'].map((id) => input(id).value.trim() || undefined);
      // The opening range was not the user's idea, and would silently narrow what they typed.
      const opening = this.layer && firstQuestion(this.layer);
      const isUntouched =
        where && !store.state.where && store.state.min === undefined && store.state.max === opening?.max;
      store.update({
        where,
        tolerance: (where || store.state.value) && tolerance,
        ...(isUntouched && { max: undefined }),
      });
    };
    byId('clear-box').onclick = () => store.update({ bbox: undefined, window: undefined });
    store.subscribe(() => this.show());
  }

  private get layer(): Layer | undefined {
    return this.layers.find(({ name }) => name === this.store.state.layer);
  }

  setLayers(layers: Layer[]): void {
    this.layers = layers;
    this.show();
  }

  private choose(name: string): void {
    const layer = this.layers.find((one) => one.name === name);
    if (!layer) return;
    const forgotten = [
      'value',
      'track',
      'minCells',
      'where',
      'tolerance',
      'time',
      'bbox',
      'window',
      'colormap',
      'rescale',
      'cell',
      'at',
    ];
    this.store.navigate({ ...Object.fromEntries(forgotten.map((key) => [key, undefined])), ...firstQuestion(layer) });
  }

  private show(): void {
    const { state } = this.store;
    const { layer } = this;
    this.list(layer);
    for (const id of ['min', 'max', 'where', 'tolerance'] as const) setInput(id, state[id]);
    input('tolerance').hidden = !state.where;
    say('layer-about', layer?.description ?? undefined);
    const units = layer && shownUnits(state, layer);
    say('range-words', `≤ value${units ? ` in ${units}` : ''} <`);
    byId('presets').hidden = Boolean(state.value) && !/^(min|max|mean)\(/.test(state.value ?? '');
    byId('by-range').hidden = Boolean(layer?.classes && !state.value);
    byId('simulated').hidden = !isSimulated(state.layer ?? '');
    byId('box-chip').hidden = !state.bbox && !state.window;
    say('clear-box', `${boxWords(state)}  ×`);
    for (const chip of byId('presets').querySelectorAll('button'))
      chip.setAttribute('aria-pressed', String(chip.value === String([state.min, state.max])));
  }

  /** An open menu closes if its options are replaced, so they are left alone while they are right. */
  private list(layer: Layer | undefined): void {
    const names = this.layers.map(({ name }) => name);
    const key = JSON.stringify([names, this.store.state.layer]);
    if (key === this.listed) return;
    this.listed = key;
    const groups = [...groupLayers(this.layers)].map(([label, members]) =>
      Object.assign(element('optgroup', '', ...members.map(({ name }) => new Option(layerLabel(name), name))), {
        label,
      }),
    );
    byId('layer').replaceChildren(...groups);
    input('layer').value = layer?.name ?? '';
    const example = layer && `${layer.name} >= ${Number((layer.edges?.[0] ?? layer.max ?? 0).toPrecision(2))}`;
    input('where').placeholder = `Or a condition${example ? `: ${example}` : ''}`;
    const presets = [...(layer ? presetsOf(layer) : []), { label: 'Any value' }];
    setRows(
      'presets',
      presets.map(({ label, min, max }) => {
        const chip = element('button', '', label);
        chip.value = String([min, max]);
        chip.onclick = () => this.store.update({ min, max });
        return chip;
      }),
    );
  }
}

function boxWords({ bbox, window }: State): string {
  if (bbox) return `Within ${position(bbox[0], bbox[1], 1)} to ${position(bbox[2], bbox[3], 1)}`;
  return window ? `Within ${window[2]} × ${window[3]} cells from column ${window[0]}, row ${window[1]}` : '';
}
