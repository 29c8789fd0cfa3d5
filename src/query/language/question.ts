import type { Limits } from '../../config/limits.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Criteria } from '../evaluator/selection.js';
import { Shape } from '../evaluator/shape.js';
import {
  type Condition,
  compareWith,
  EQUAL,
  type Expression,
  GREATER,
  hasValue,
  type LayerNode,
  LESS,
  layerNodes,
  storedLayer,
} from './condition.js';
import { bboxPolygon, joinPlaces, readFeatures } from './geometry.js';
import { badParameter, type SelectionQuery } from './parameters.js';
import { parseCondition, parseExpression } from './parse.js';

/** Each layer costs a query about a megabyte. */
const MAX_LAYERS = 32;

function checkLayerCount(nodes: readonly LayerNode[], subject: string): void {
  if (nodes.length > MAX_LAYERS) {
    const message = `${subject} names ${nodes.length} layers and the limit is ${MAX_LAYERS}. Split the query.`;
    throw new IsoquadError('limit', 'too-many-layers', message);
  }
  for (const { call } of nodes) if (call?.kind === 'reduction') checkLayerCount(layerNodes(call.of), call.name);
}

function shapesOf({ bbox, geometry, allTouched }: SelectionQuery): { shapes: Shape[]; warnings: string[] } {
  const shapes = bbox ? [new Shape({ polygons: [bboxPolygon(bbox)], points: [], allTouched })] : [];
  if (!geometry) return { shapes, warnings: [] };
  const { features, warnings } = readFeatures(geometry);
  return { shapes: [...shapes, new Shape({ ...joinPlaces(features), allTouched })], warnings };
}

export function readCriteria(query: SelectionQuery, limits: Limits): Criteria {
  const { layer, min, max, window } = query;
  if (layer !== undefined && query.value !== undefined)
    throw badParameter('Both layer and value are given, and each says what to report. Leave one out.');
  const parts: Condition[] = query.where?.trim() ? [parseCondition(query.where, limits.conditionDepth)] : [];
  const named = layerNodes(...parts);
  const asked: Expression[] = layer === undefined ? [] : [{ kind: 'layer', name: layer }];
  if (query.value !== undefined) asked.push(parseExpression(query.value, limits.conditionDepth));
  const [first] = layerNodes(...asked, ...named);
  if (!first)
    throw badParameter('No layer is named. Give layer, or name one in value or where; /v1/layers lists them.');

  const lead: LayerNode = { kind: 'layer', name: storedLayer(first) };
  const [value = lead] = asked;
  const nodes = layerNodes(lead, value, ...named);
  checkLayerCount(nodes, 'where');
  // In parentheses, its name is that of no other layer or call.
  const name = `(${query.value?.trim().replace(/\s+/g, ' ')})`;
  const reported: LayerNode =
    value.kind === 'layer' ? value : { kind: 'layer', name, call: { kind: 'formula', of: value } };
  if (reported !== value) nodes.push(reported);

  if (min !== undefined && max !== undefined && min > max)
    throw badParameter(`min (${min}) is above max (${max}). Swap them.`);
  if (min !== undefined) parts.push(compareWith(value, GREATER | EQUAL, min));
  if (max !== undefined) parts.push(compareWith(value, LESS, max));
  if (named.length === 0) parts.push(hasValue(value));
  return {
    layer: reported.name,
    value,
    layers: nodes.map((node) => node.name),
    nodes,
    condition: { kind: 'and', parts },
    window: window && { col: window[0], row: window[1], width: window[2], height: window[3] },
    ...shapesOf(query),
  };
}

/** The same, less the cells that have no value to report. */
export function withValues(criteria: Criteria): Criteria {
  return { ...criteria, condition: { kind: 'and', parts: [criteria.condition, hasValue(criteria.value)] } };
}

/** The same window and shapes, whatever the values. */
export function withoutCondition(criteria: Criteria): Criteria {
  return { ...criteria, condition: { kind: 'and', parts: [] } };
}
