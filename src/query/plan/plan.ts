import { createHash } from 'node:crypto';
import type { Window } from '../../raster/grid.js';
import type { Area } from '../../raster/places/places.js';
import { identityScale } from '../../raster/scale.js';
import { type Condition, layersOf } from '../language/condition.js';
import type { Question } from '../language/question.js';
import { inputIndex, valueBounds } from './bounds/bounds.js';
import { needValues } from './bounds/ranges.js';
import { finest, type NamedGrid } from './rasters/grid-match.js';
import { onGrid } from './rasters/on-grid.js';
import { type Formula, type Raster, type Stored, sceneBytes, sceneOf } from './rasters/raster.js';

/** A question about one scan, bound to scenes. It is plain data, and holds all that the answer's cells depend on. */
export interface Plan {
  time: number;
  /** The grid that all columns and rows refer to, which every raster is on. */
  base: NamedGrid;
  /** The layers and calls that the question names, the one that leads first. */
  rasters: readonly Raster[];
  /** What is reported: one of those, or a formula of them. */
  value: Raster;
  condition: Condition;
  window: Window | undefined;
  /** A cell must lie in all of them. */
  areas: readonly Area[];
}

const FLOAT64 = identityScale('float64');

/** The condition that holds in every cell. */
export const EVERYWHERE: Condition = { kind: 'and', parts: [] };

function formulaOf({ value, valueName }: Question, rasters: readonly Raster[], { grid }: NamedGrid): Formula {
  const inputs = layersOf(value).map((name) => rasters[inputIndex(rasters, name)]);
  for (const input of inputs) needValues(input, 'arithmetic between layers');
  const { low, high } = valueBounds(value, inputs)(inputs);
  return { kind: 'formula', name: valueName, grid, scale: FLOAT64, low, high, of: value, inputs };
}

/** `named` has a raster for each of the question's layers. The grid is the finest of theirs, unless one is given. */
export function planOf(question: Question, time: number, named: readonly Raster[], on?: NamedGrid): Plan {
  const { name, grid } = on ?? finest(named);
  const [base, rasters] = [{ name, grid }, named.map(onGrid(grid))];
  const { value, valueName, condition, window, areas } = question;
  const reported =
    value.kind === 'layer' ? rasters[inputIndex(rasters, valueName)] : formulaOf(question, rasters, base);
  return { time, base, rasters, value: reported, condition, window, areas };
}

/** Stands for all the scenes behind a plan. */
export function digestOf({ rasters }: Plan): string {
  const parts = rasters.map((raster) => (raster.kind === 'reduce' ? raster.digest : sceneOf(raster)?.hash));
  return createHash('sha1').update(parts.join()).digest('base64url');
}

function inputBytes(input: Raster): number {
  // The scans of inner reductions are shared between them, so each adds about one, and a list.
  return 100 + (input.kind === 'reduce' ? 1200 + 8 * input.scans.length : sceneBytes(sceneOf(input) as Stored));
}

/** About the memory that a copy of a plan's lists of scans takes on another thread. */
export function scanBytes(rasters: readonly Raster[]): number {
  let bytes = 0;
  for (const raster of rasters) {
    if (raster.kind !== 'reduce') continue;
    for (const { inputs } of raster.scans) for (const input of inputs) bytes += inputBytes(input);
  }
  return bytes;
}
