// What a query's parameters ask, before any name or time has been looked up.
import type { Limits } from '../../config/limits.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Window } from '../../raster/grid.js';
import { type Area, bboxPolygon } from '../../raster/places/places.js';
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
import { joinPlaces, readFeatures } from './geometry.js';
import { badParameter, type SelectionQuery } from './parameters.js';
import { parseCondition, parseExpression } from './parse.js';

export interface Question {
  /** The stored layer that leads, then the other layers and calls in the order of their naming. */
  layers: LayerNode[];
  /** What is reported, and what an answer calls it. */
  value: Expression;
  valueName: string;
  condition: Condition;
  window: Window | undefined;
  /** A cell must lie in all of them. */
  areas: Area[];
  /** Doubts about the areas, which the answer passes on. */
  warnings: string[];
}

/** Each layer costs a query about a megabyte. */
export const MAX_LAYERS = 32;

function checkLayerCount(nodes: readonly LayerNode[], subject: string): void {
  if (nodes.length > MAX_LAYERS) {
    const message = `${subject} names ${nodes.length} layers and the limit is ${MAX_LAYERS}. Split the query.`;
    throw new IsoquadError('limit', 'too-many-layers', message);
  }
  for (const { call } of nodes) if (call?.kind === 'reduction') checkLayerCount(layerNodes(call.of), call.name);
}

function areasOf({ bbox, geometry, allTouched }: SelectionQuery): Pick<Question, 'areas' | 'warnings'> {
  const areas: Area[] = bbox ? [{ polygons: [bboxPolygon(bbox)], points: [], allTouched }] : [];
  if (!geometry) return { areas, warnings: [] };
  const { features, warnings } = readFeatures(geometry);
  return { areas: [...areas, { ...joinPlaces(features), allTouched }], warnings };
}

export function readQuestion(query: SelectionQuery, limits: Limits): Question {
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
  const layers = layerNodes(lead, value, ...named);
  checkLayerCount(layers, 'where');
  if (min !== undefined && max !== undefined && min > max)
    throw badParameter(`min (${min}) is above max (${max}). Swap them.`);
  if (min !== undefined) parts.push(compareWith(value, GREATER | EQUAL, min));
  if (max !== undefined) parts.push(compareWith(value, LESS, max));
  if (named.length === 0) parts.push(hasValue(value));
  return {
    layers,
    value,
    // In parentheses, a formula's name is that of no layer or call.
    valueName: value.kind === 'layer' ? value.name : `(${query.value?.trim().replace(/\s+/g, ' ')})`,
    condition: { kind: 'and', parts },
    window: window && { col: window[0], row: window[1], width: window[2], height: window[3] },
    ...areasOf(query),
  };
}

/** The same, less the cells that have no value to report. */
export function withValues(question: Question): Question {
  return { ...question, condition: { kind: 'and', parts: [question.condition, hasValue(question.value)] } };
}
