// The JSON answers of the queries. The engine makes them, and the library, watches and the console read them.
import type { Queries } from './queries.js';

export type Pair = [number, number];
export type Box = [number, number, number, number];

export interface Cell {
  col: number;
  row: number;
  lon: number | null;
  lat: number | null;
  /** Absent for a layer that keeps only bins. */
  value?: number | null;
  values?: Record<string, number | null>;
}

export interface PointValue extends Cell {
  value: number | null;
  /** Whether the cell passes the query's condition, window and areas, if it has any. */
  matches?: boolean;
}

export interface Histogram {
  /** One more than there are bins. Each bin is half-open, but the last includes its upper edge. */
  edges: number[];
  counts: number[];
}

export interface Statistics extends Record<'min' | 'max' | 'mean' | 'std' | 'sum', number | null> {
  count: number;
  areaKm2?: number;
  histogram?: Histogram;
  percentiles?: Record<string, number | null>;
}

export interface RegionProperties extends Partial<Record<'min' | 'max' | 'mean', number | null>> {
  cells: number;
  areaKm2: number | null;
  centroid: number[] | null;
  window: number[];
}

export interface Region {
  type: 'Feature';
  id: number;
  properties: RegionProperties;
  geometry:
    | { type: 'Polygon'; coordinates: number[][][] }
    | { type: 'MultiPolygon'; coordinates: number[][][][] }
    | null;
}

export interface SeriesRow
  extends Partial<Record<'count' | 'min' | 'max' | 'mean' | 'col' | 'row' | 'value', number | null>> {
  time: string;
  missing?: string[];
}

interface Bodies {
  count: { count: number };
  cells: { cells: Cell[]; next: string | null };
  quadrants: { count: number; quadrants: Record<'col' | 'row' | 'size', number>[]; next: string | null };
  raster: Record<'col' | 'row' | 'width' | 'height', number> & { values: (number | null)[][] };
  /** For a FeatureCollection there is only `features`. */
  stats: Statistics & { features?: (Statistics & { id?: unknown; properties: Record<string, unknown> })[] };
  regions: { type: 'FeatureCollection'; total: number; features: Region[] };
  point: PointValue;
  series: { series: SeriesRow[]; next: string | null };
}

/** What a query cost. */
export interface Explain {
  nodesVisited: number;
  blocksCompared: number;
  bytesRead: number;
}

/** The members that every answer ends with. */
export interface Provenance {
  scenes: Record<string, string>;
  explain?: Explain;
}

export type Answer<Route extends keyof Queries> = Bodies[Route] & Provenance;

/** What TileJSON is given beyond its standard. */
export interface TileLegend {
  units: string | null;
  range: number[];
  colors: string[];
}
