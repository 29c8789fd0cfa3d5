import type { Layer, ListedScene } from '../../api/listings.js';
import type { Query } from '../api/client.js';
import { unitsOf } from '../page/format.js';
import type { State } from '../page/state.js';
import { readTimeView } from './time-views.js';

/** A selection, fixed on one scene so that every part of the page speaks of the same cells. */
export interface Question {
  layer: Layer;
  scene: ListedScene;
  /** What is shown of that scene, with nothing left out: the layer, or an expression over time. */
  subject: Query;
  selection: Query;
  units: string;
  /** Whether it leaves out any valid cell. */
  isNarrowed: boolean;
}

function subjectOf({ layer, value, tolerance, time }: State): Query {
  return value ? { value, tolerance, time } : { layer, time };
}

export function selectionOf(state: State): Query {
  const { min, max, where, tolerance, bbox, window } = state;
  return { ...subjectOf(state), min, max, where, tolerance, bbox, window };
}

export function shownUnits({ value }: State, layer: Layer): string {
  if (!value) return unitsOf(layer);
  const kind = readTimeView(value, layer.name)?.kind;
  return kind === 'count' ? 'scans' : kind && kind !== 'sum' ? unitsOf(layer) : '';
}

export function questionOf(state: State, layer: Layer, scene: ListedScene): Question {
  const { min, max, where, bbox, window } = state;
  const fixed = { ...state, time: scene.time };
  return {
    layer,
    scene,
    subject: subjectOf(fixed),
    selection: selectionOf(fixed),
    units: shownUnits(state, layer),
    isNarrowed: [min, max, where, bbox, window].some((part) => part !== undefined),
  };
}
