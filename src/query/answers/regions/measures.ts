import type { RegionProperties } from '../../../api/answers.js';
import type { Point } from '../../../raster/grid.js';
import type { Locator } from '../../../raster/locator.js';
import type { Described } from '../../plan/rasters/raster.js';
import { roundDegrees, roundLongitude, shown } from '../output/answer.js';
import { meanOf, roundArea } from '../statistics/summary.js';
import type { Patches } from './join-pages.js';

/** Where each of a region's measures lies among its `MEASURES` numbers. */
export const CELLS = 0;
export const AREA = 1;
/** The mean of the cells' centres, on the grid. */
export const COL = 2;
export const ROW = 3;
export const LEFT = 4;
export const TOP = 5;
export const RIGHT = 6;
export const BOTTOM = 7;
/** Of the cells that have a value. */
const COUNT = 8;
const SUM = 9;
const MIN = 10;
const MAX = 11;
export const MEASURES = 12;

/** Adds a run to the region whose measures begin `at`. Until `finishMeasures`, the centre is a sum. */
export function addRun(measures: Float64Array, at: number, row: number, start: number, end: number): void {
  const length = end - start;
  if (measures[at + CELLS] === 0) {
    measures[at + LEFT] = start;
    measures[at + TOP] = row;
  }
  measures[at + CELLS] += length;
  measures[at + COL] += (length * (start + end)) / 2;
  measures[at + ROW] += length * (row + 0.5);
  if (start < measures[at + LEFT]) measures[at + LEFT] = start;
  if (end > measures[at + RIGHT]) measures[at + RIGHT] = end;
  measures[at + BOTTOM] = row + 1;
}

/** Adds the values of a page's patches to their regions. `labels` has each run's region, or -1. */
export function addPatches(measures: Float64Array, labels: Int32Array, { runs, values }: Patches): void {
  for (let patch = 0; patch < runs.length; patch++) {
    const at = MEASURES * labels[runs[patch]];
    const from = 4 * patch;
    if (at < 0 || values[from] === 0) continue;
    const isFirst = measures[at + COUNT] === 0;
    measures[at + COUNT] += values[from];
    measures[at + SUM] += values[from + 1];
    if (isFirst || values[from + 2] < measures[at + MIN]) measures[at + MIN] = values[from + 2];
    if (isFirst || values[from + 3] > measures[at + MAX]) measures[at + MAX] = values[from + 3];
  }
}

/** A centre that lies before the start of a grid that goes round the globe is moved on by a turn. */
export function finishMeasures(measures: Float64Array, period: number): void {
  for (let at = 0; at < measures.length; at += MEASURES) {
    for (let axis = at + COL; axis <= at + ROW; axis++) {
      const centre = measures[axis] / measures[at + CELLS];
      measures[axis] = centre < 0 ? centre + period : centre;
    }
  }
}

/** A region's measures as the API prints them. `raster` is that of the reported layer. */
export function describeRegion(
  measures: Float64Array,
  region: number,
  raster: Described,
  locator: Locator | undefined,
): RegionProperties {
  const at = MEASURES * region;
  const centre: Point = { x: 0, y: 0 };
  const properties: Omit<RegionProperties, 'window'> & { window?: number[] } = {
    cells: measures[at + CELLS],
    areaKm2: locator ? roundArea(measures[at + AREA]) : null,
    centroid: locator?.toLonLat(measures[at + COL], measures[at + ROW], centre)
      ? [roundLongitude(centre.x), roundDegrees(centre.y)]
      : null,
  };
  if (!raster.scale.edges) {
    const values = {
      count: measures[at + COUNT],
      sum: measures[at + SUM],
      min: measures[at + MIN],
      max: measures[at + MAX],
    };
    properties.min = values.count > 0 ? shown(values.min, raster) : null;
    properties.max = values.count > 0 ? shown(values.max, raster) : null;
    properties.mean = meanOf(values);
  }
  const [left, top] = [measures[at + LEFT], measures[at + TOP]];
  properties.window = [left, top, measures[at + RIGHT] - left, measures[at + BOTTOM] - top];
  return properties as RegionProperties;
}
