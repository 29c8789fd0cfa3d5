import { parseCrs } from '../raster/crs.js';
import type { Crs } from '../raster/grid.js';
import { cellAt, range } from './even-grid.js';
import { inDegrees } from './tables/degrees.js';
import { type Feature, paths, readFeatures } from './tables/geojson.js';
import { badTable, toUtf8 } from './tables/text.js';
import { cellLocator, type PlacedGrid } from './target.js';

/** One polygon with its holes. Its edges are filed by height, so that a point meets only a few of them. */
class Polygon {
  readonly south: number;
  readonly north: number;
  private readonly west: number;
  private readonly east: number;
  private readonly perSlab: number;
  private readonly slabs: number[][];

  constructor(rings: number[][]) {
    const coordinates = Float64Array.from(rings.flat());
    [this.west, this.east] = range(coordinates.filter((_, i) => i % 2 === 0));
    [this.south, this.north] = range(coordinates.filter((_, i) => i % 2 === 1));
    this.slabs = Array.from({ length: Math.ceil(Math.sqrt(coordinates.length + 1)) }, () => []);
    this.perSlab = this.slabs.length / (this.north - this.south || 1);
    for (const ring of rings) {
      for (let i = 0; i < ring.length; i += 2) {
        const edge = [ring[i], ring[i + 1], ring[(i + 2) % ring.length], ring[(i + 3) % ring.length]];
        const [a, b] = [this.slabAt(edge[1]), this.slabAt(edge[3])];
        for (let slab = Math.min(a, b); slab <= Math.max(a, b); slab++) this.slabs[slab].push(...edge);
      }
    }
  }

  contains(x: number, y: number, degrees: boolean): boolean {
    const at = degrees ? x - 360 * Math.floor((x - this.west) / 360) : x;
    if (!(at >= this.west && at <= this.east && y >= this.south && y <= this.north)) return false;
    const edges = this.slabs[this.slabAt(y)];
    let inside = false;
    for (let i = 0; i < edges.length; i += 4) {
      if (edges[i + 1] > y === edges[i + 3] > y) continue;
      const crossing = edges[i] + ((y - edges[i + 1]) / (edges[i + 3] - edges[i + 1])) * (edges[i + 2] - edges[i]);
      if (at < crossing) inside = !inside;
    }
    return inside;
  }

  private slabAt(y: number): number {
    return cellAt(y - this.south, this.perSlab, this.slabs.length);
  }
}

export interface Basin {
  name: string;
  /** The cells whose centres it holds, as `row * width + col`. */
  cells: number[];
}

function ringsOf({ geometry }: Feature, file: string, index: number): number[][][] {
  const parts = geometry?.type === 'Polygon' ? [geometry.coordinates] : geometry?.coordinates;
  const valid = /^(Multi)?Polygon$/.test(String(geometry?.type)) && Array.isArray(parts);
  const polygons = valid ? parts.map((part) => paths(part, 1)) : [undefined];
  if (polygons.every((rings) => rings !== undefined)) return polygons;
  throw badTable(file, `feature ${index + 1} is not a valid Polygon or MultiPolygon. Correct or remove it.`);
}

function nameOf({ id, properties }: Feature, index: number): string {
  const called = (key: string): unknown =>
    Object.entries(properties ?? {}).find(([name]) => name.toLowerCase() === key)?.[1];
  return String(called('name') ?? id ?? called('id') ?? index + 1);
}

/** Reads GeoJSON polygons: in the CRS that the file names, else in degrees if they can be, else in the stations' CRS. */
export function readBasins(file: Uint8Array, name: string, grid: PlacedGrid, stationCrs: Crs | undefined): Basin[] {
  const { features, crsName } = readFeatures(toUtf8(file, name), name);
  if (features.length === 0) throw badTable(name, 'it has no features. Give a polygon for each basin.');
  const shapes = features.map((feature, index) => ringsOf(feature, name, index));
  const fitDegrees = shapes.flat(3).every((value, i) => Math.abs(value) <= (i % 2 === 0 ? 360 : 90));
  const crs = stationCrs && (crsName || fitDegrees) ? parseCrs(crsName ?? 'EPSG:4326') : stationCrs;
  const degrees = inDegrees(crs);
  const polygons = shapes.map((shape) => shape.map((rings) => new Polygon(rings)));
  const basins = features.map((feature, index): Basin => ({ name: nameOf(feature, index), cells: [] }));

  const locate = cellLocator(grid, crs);
  const [xs, ys] = [new Float64Array(grid.width), new Float64Array(grid.width)];
  const point = { x: 0, y: 0 };
  for (let row = 0; row < grid.height; row++) {
    for (let col = 0; col < grid.width; col++) {
      ys[col] = locate(col, row, point) ? point.y : Number.NaN;
      xs[col] = point.x;
    }
    const [south, north] = range(ys);
    for (const [index, parts] of polygons.entries()) {
      const near = parts.filter((part) => part.south <= north && part.north >= south);
      for (let col = 0; col < grid.width && near.length > 0; col++) {
        if (near.some((part) => part.contains(xs[col], ys[col], degrees)))
          basins[index].cells.push(row * grid.width + col);
      }
    }
  }
  return basins;
}
