import type { Layer, ListedScene } from '../../api/listings.js';
import type { Query } from '../api/client.js';
import type { State } from '../page/state.js';

/** A selection, fixed on one scene so that every part of the page speaks of the same cells. */
export interface Question {
  layer: Layer;
  scene: ListedScene;
  selection: Query;
  /** Whether it leaves out any valid cell. */
  isNarrowed: boolean;
}

export function selectionOf({ layer, min, max, where, tolerance, bbox, window, time }: State): Query {
  return { layer, min, max, where, tolerance, bbox, window, time };
}

export function questionOf(state: State, layer: Layer, scene: ListedScene): Question {
  const { min, max, where, bbox, window } = state;
  return {
    layer,
    scene,
    selection: selectionOf({ ...state, time: scene.time }),
    isNarrowed: [min, max, where, bbox, window].some((part) => part !== undefined),
  };
}
