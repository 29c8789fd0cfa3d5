import type { GridOptions } from '../config/grid-options.js';
import { parseCrs } from '../raster/crs.js';
import type { Crs } from '../raster/grid.js';
import { wrapLongitude } from '../raster/projection.js';
import { type EvenGrid, range, sortByCell } from './even-grid.js';
import { EARTH_RADIUS, placerOf, type Space } from './space.js';
import { inDegrees } from './tables/degrees.js';
import { readDelimited } from './tables/delimited.js';
import { looksLikeJson, readGeoJson } from './tables/geojson.js';
import type { Observations, Skipped } from './tables/observations.js';
import { badTable, toUtf8 } from './tables/text.js';

/** Stations ready to search, in an order that does not depend on the table's. Threads share the large arrays. */
export interface Stations {
  count: number;
  valueName: string;
  crs: Crs | undefined;
  /** West, south, east and north in the CRS. East may pass 180 degrees. */
  bounds: number[];
  space: Space;
  /** Places in the space; of a line, its middle. */
  x: Float64Array;
  y: Float64Array;
  z: Float64Array;
  /** The least x, y and z, then the greatest. */
  box: number[];
  /** Standardised, if there are normals. */
  values: Float64Array;
  normals?: { means: Float64Array; deviations: Float64Array };
  /** If any is a line: where each station's places start, and the middle of every segment. A point has one. */
  segments?: { starts: Int32Array; places: Float64Array };
  evenGrid: EvenGrid;
  /** Rows that were averaged into another at the same place. */
  merged: number;
  skipped: Skipped[];
  warnings: string[];
  dates?: { column: string; first: string };
}

const sharedFloats = (count: number): Float64Array => new Float64Array(new SharedArrayBuffer(8 * count));

function boundsOf({ columns, count, lines }: Observations, degrees: boolean): number[] {
  const vertices = [...lines.values()].flat();
  const [xs, ys] = [0, 1].map((axis) => {
    if (vertices.length === 0) return columns[axis].subarray(0, count);
    return Float64Array.from([...columns[axis].subarray(0, count), ...vertices.filter((_, i) => i % 2 === axis)]);
  });
  const [south, north] = range(ys);
  let [west, east] = range(degrees ? xs.map(wrapLongitude) : xs);
  if (degrees && east - west > 180) {
    const [from, to] = range(xs.map((lon) => wrapLongitude(lon) + (wrapLongitude(lon) < 0 ? 360 : 0)));
    if (to - from <= 180) [west, east] = [from, to];
  }
  return [west, south, east, north];
}

/** The mean of x, y, z triples, lifted back to the surface of a sphere. */
function middleOf(places: ArrayLike<number>, space: Space): number[] {
  const sum = [0, 0, 0];
  for (let i = 0; i < places.length; i++) sum[i % 3] += places[i];
  const scale = space.centre ? EARTH_RADIUS / (Math.hypot(...sum) || 1) : 3 / places.length;
  return sum.map((value) => value * scale);
}

/** The x, y and z of every row, and the middles of the segments of those that are lines. */
function placeRows(observations: Observations, space: Space): { axes: Float64Array[]; middles: Map<number, number[]> } {
  const { count, columns, lines } = observations;
  const middles = new Map<number, number[]>();
  if (!space.centre && lines.size === 0) {
    return { axes: [columns[0].subarray(0, count), columns[1].subarray(0, count), new Float64Array(count)], middles };
  }
  const place = placerOf(space);
  const axes = [0, 1, 2].map(() => new Float64Array(count));
  const ends = new Float64Array(6);
  for (let row = 0; row < count; row++) {
    const line = lines.get(row);
    if (line) {
      const places: number[] = [];
      for (let i = 0; i < line.length; i += 4) {
        place(line[i], line[i + 1], ends, 0);
        place(line[i + 2], line[i + 3], ends, 3);
        places.push(...middleOf(ends, space));
      }
      middles.set(row, places);
      ends.set(middleOf(places, space));
    } else place(columns[0][row], columns[1][row], ends, 0);
    for (let axis = 0; axis < 3; axis++) axes[axis][row] = ends[axis];
  }
  return { axes, middles };
}

function compareLists(a: number[] = [], b: number[] = []): number {
  const differing = a.findIndex((value, i) => value !== b[i]);
  return a.length - b.length || (differing < 0 ? 0 : a[differing] - b[differing]);
}

type Arranged = Pick<Stations, 'count' | 'x' | 'y' | 'z' | 'values' | 'normals' | 'segments' | 'evenGrid'>;

/** Sorts rows into the even grid and averages those at one place, which would make kriging singular. */
function arrange(observations: Observations, space: Space): Arranged {
  const { axes, middles } = placeRows(observations, space);
  const [x, y, z] = axes;
  const measures = observations.columns.slice(2);
  const byPlace = (a: number, b: number): number =>
    x[a] - x[b] || y[a] - y[b] || z[a] - z[b] || compareLists(middles.get(a), middles.get(b));
  // Ordering duplicates too makes their sum the same in any table.
  const byMeasures = (a: number, b: number): number => measures.reduce((sign, of) => sign || of[a] - of[b], 0);
  const { grid, order } = sortByCell(x, y, (a, b) => byPlace(a, b) || byMeasures(a, b));

  // Where in the order each distinct place starts.
  const firsts = new Int32Array(order.length + 1);
  let count = 0;
  for (let cell = 0, at = 0; cell + 1 < grid.starts.length; cell++) {
    for (const from = at; at < grid.starts[cell + 1]; at++) {
      if (at === from || byPlace(order[at - 1], order[at]) !== 0) firsts[count++] = at;
    }
    grid.starts[cell + 1] = count;
  }
  firsts[count] = order.length;
  const averaged = (column: Float64Array): Float64Array => {
    const out = sharedFloats(count);
    for (let i = 0; i < count; i++) out[i] = column[order[firsts[i]]];
    for (let i = 0; i < count && count < order.length; i++) {
      let excess = 0;
      for (let at = firsts[i] + 1; at < firsts[i + 1]; at++) excess += column[order[at]] - out[i];
      out[i] += excess / (firsts[i + 1] - firsts[i]);
    }
    return out;
  };
  const [values, means, deviations] = measures.map(averaged);
  const depths = space.centre ? averaged(z) : sharedFloats(count);
  const arranged: Arranged = { count, x: averaged(x), y: averaged(y), z: depths, values, evenGrid: grid };
  if (means) {
    arranged.normals = { means, deviations };
    for (let i = 0; i < count; i++) values[i] = (values[i] - means[i]) / deviations[i];
  }
  if (middles.size > 0) {
    const rows = Array.from(firsts.subarray(0, count), (at) => order[at]);
    const lists = rows.map((row) => middles.get(row) ?? [x[row], y[row], z[row]]);
    const starts = new Int32Array(count + 1);
    for (let i = 0; i < count; i++) starts[i + 1] = starts[i] + lists[i].length / 3;
    arranged.segments = { starts, places: Float64Array.from(lists.flat()) };
  }
  return arranged;
}

export function describeSkipped({ count, reason, first }: Skipped): string {
  return count === 1 ? `1 row with ${reason} (${first})` : `${count} rows with ${reason} (the first is ${first})`;
}

/** Reads a CSV or GeoJSON file. `name` is for messages. */
export function readStations(file: Uint8Array, name: string, options: GridOptions): Stations {
  const givenCrs = options.crs ? parseCrs(options.crs) : undefined;
  const bytes = toUtf8(file, name);
  const read = looksLikeJson(bytes) ? readGeoJson : readDelimited;
  const { observations, valueName, crs } = read(bytes, name, options, givenCrs);
  const { skipped, warnings, dates } = observations;
  if (observations.count === 0) {
    const cause = skipped.length > 0 ? `it has ${skipped.map(describeSkipped).join(', ')}` : 'none matches --select';
    throw badTable(name, `no row is usable for "${valueName}": ${cause}. Check the columns.`);
  }
  const degrees = inDegrees(crs);
  const bounds = boundsOf(observations, degrees);
  const space: Space = { tolerance: 1e-13 * (degrees ? EARTH_RADIUS : Math.max(...bounds.map(Math.abs), 1e-20)) };
  if (degrees) space.centre = [(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2];
  const arranged = arrange(observations, space);
  const ranges = [range(arranged.x), range(arranged.y), degrees ? range(arranged.z) : [0, 0]];
  const box = [...ranges.map(([low]) => low), ...ranges.map(([, high]) => high)];
  return {
    ...arranged,
    valueName,
    crs,
    bounds,
    space,
    box,
    merged: observations.count - arranged.count,
    skipped,
    warnings,
    dates,
  };
}
