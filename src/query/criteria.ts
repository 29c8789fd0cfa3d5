import type { Limits } from '../config/limits.js';
import { IsoquadError } from '../errors/errors.js';
import type { Criteria } from './evaluator/selection.js';
import { type Condition, compareLayer, EQUAL, GREATER, LESS, layersOf } from './language/condition.js';
import { badParameter, type SelectionQuery } from './language/parameters.js';
import { parseCondition } from './language/parse.js';
import { bboxPolygon, readFeatures } from './places/geometry.js';
import { Shape } from './places/shape.js';

/** Each layer costs a query about a megabyte. */
const MAX_LAYERS = 32;

/** Matches the cells at which a layer has a value. */
export function hasValue(layer: string): Condition {
  return compareLayer(layer, GREATER | EQUAL, -Infinity);
}

export function readCriteria(query: SelectionQuery, limits: Limits): Criteria {
  const { min, max, window, bbox, geometry } = query;
  const parts = query.where?.trim() ? [parseCondition(query.where, limits.conditionDepth)] : [];
  const named = parts.flatMap(layersOf);
  const layer = query.layer ?? named[0];
  if (layer === undefined)
    throw badParameter('No layer is named. Give layer, or name one in where; /v1/layers lists them.');
  const layers = [...new Set([layer, ...named])];
  if (layers.length > MAX_LAYERS) {
    throw new IsoquadError(
      'limit',
      'too-many-layers',
      `where names ${layers.length} layers and the limit is ${MAX_LAYERS}. Split the query.`,
    );
  }
  if (min !== undefined && max !== undefined && min > max)
    throw badParameter(`min (${min}) is above max (${max}). Swap them.`);
  if (min !== undefined) parts.push(compareLayer(layer, GREATER | EQUAL, min));
  if (max !== undefined) parts.push(compareLayer(layer, LESS, max));
  if (named.length === 0) parts.push(hasValue(layer));

  const shapes: Shape[] = [];
  if (bbox) shapes.push(new Shape([bboxPolygon(bbox)]));
  if (geometry) shapes.push(new Shape(readFeatures(geometry).flatMap((feature) => feature.polygons)));
  return {
    layer,
    layers,
    condition: { kind: 'and', parts },
    window: window && { col: window[0], row: window[1], width: window[2], height: window[3] },
    shapes,
  };
}

/** The same, less the cells at which the reported layer has no value. */
export function withValues(criteria: Criteria): Criteria {
  return { ...criteria, condition: { kind: 'and', parts: [criteria.condition, hasValue(criteria.layer)] } };
}
