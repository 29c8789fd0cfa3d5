import type { Layer } from '../../api/listings.js';
import { byId, say } from '../page/dom.js';
import type { State, Store } from '../page/state.js';
import { firstQuestion } from './defaults.js';
import {
  meanStepMs,
  readTimeView,
  spansFor,
  spanWords,
  TIME_VIEWS,
  type TimeView,
  timeViewValue,
  usualSpan,
} from './time-views.js';

/** What the user had chosen, as a condition. */
function testOf({ layer, min, max, where, value }: State): string | undefined {
  const range = value ? [] : [min !== undefined && `${layer} >= ${min}`, max !== undefined && `${layer} < ${max}`];
  return [...range, where && `(${where})`].filter(Boolean).join(' and ') || undefined;
}

/** The menus that show a layer's change, or a composite of it, in place of one scan. */
export class TimeForm {
  private readonly store: Store;
  private readonly kinds: HTMLSelectElement = byId('time-view');
  private readonly spans: HTMLSelectElement = byId('span');
  private layer: Layer | undefined;
  private stepMs: number = 0;

  constructor(store: Store) {
    this.store = store;
    const named = Object.entries(TIME_VIEWS).map(([kind, label]) => new Option(label, kind));
    this.kinds.append(
      new Option('This scan', ''),
      ...named,
      Object.assign(new Option('An expression', 'other'), { hidden: true }),
    );
    this.kinds.onchange = () => this.choose(undefined);
    this.spans.onchange = () => this.choose(this.spans.value);
  }

  /** `stepMs` is the usual time between its scenes, once some are known. */
  show(layer: Layer, stepMs: number | undefined): void {
    const { value } = this.store.state;
    const view = value ? readTimeView(value, layer.name) : undefined;
    [this.layer, this.stepMs] = [layer, stepMs ?? meanStepMs(layer)];
    const spans = [...new Set([...spansFor(layer, this.stepMs), ...(view ? [view.span] : [])])];
    // An open menu closes if its options are replaced.
    if (String(spans) !== String([...this.spans.options].map((option) => option.value)))
      this.spans.replaceChildren(...spans.map((span) => new Option(`over ${spanWords(span)}`, span)));
    this.kinds.value = view?.kind ?? (value ? 'other' : '');
    this.spans.value = view?.span ?? '';
    this.spans.hidden = !view;
    byId('time-views').hidden = !value && (layer.sceneCount < 2 || Boolean(layer.edges));
    say('expression', value);
  }

  private choose(span: string | undefined): void {
    const { layer, store, stepMs } = this;
    if (!layer) return;
    const { state } = store;
    const cleared = {
      min: undefined,
      max: undefined,
      tolerance: undefined,
      colormap: undefined,
      rescale: undefined,
      track: undefined,
    };
    const kind = this.kinds.value as TimeView['kind'] | '';
    if (!kind) {
      store.navigate({ ...cleared, value: undefined, ...firstQuestion(layer) });
      return;
    }
    const before = state.value ? readTimeView(state.value, layer.name) : undefined;
    const test =
      before?.kind === 'count'
        ? before.test
        : testOf({ ...state, ...(state.value && firstQuestion(layer)), value: undefined });
    const view = { kind, test, span: span ?? usualSpan(kind, spansFor(layer, stepMs), stepMs) };
    const keepsRange = span !== undefined || (!state.value && ['min', 'max', 'mean'].includes(kind));
    store.navigate({
      ...cleared,
      ...(keepsRange && { min: state.min, max: state.max }),
      ...(kind === 'count' && !span && { where: undefined }),
      value: timeViewValue(view, layer.name),
      // There may be no scan exactly that long before.
      tolerance: kind === 'change' ? `${Math.ceil(stepMs / 1000)}s` : state.where && state.tolerance,
    });
  }
}
