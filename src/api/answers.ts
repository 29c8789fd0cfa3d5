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
  /** For a layer with classes, what the value means. Flag bits may give it several meanings. */
  meanings?: string[];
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
  classes?: (CellClass & { count: number })[];
}

/** A meaning that some cells have: those of `value`, those with any bit of `mask`, or those whose bits under `mask` are `value`. */
export interface CellClass {
  meaning: string;
  value?: number;
  mask?: number;
}

/** The scans behind a reduction. */
export interface Coverage {
  used: number;
  /** Those that lacked another layer or a `prev`. */
  skipped: number;
  /** An estimate of those that are not in the archive, from the layer's usual step. */
  absent: number;
  first: string | null;
  last: string | null;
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

type Measure = 'count' | 'min' | 'max' | 'mean' | 'sum' | 'std' | 'areaKm2';

export interface SeriesRow extends Partial<Record<Measure | 'col' | 'row' | 'value', number | null>> {
  time: string;
  /** With `groupBy`, those of the row's feature. */
  id?: unknown;
  properties?: Record<string, unknown>;
  percentiles?: Record<string, number | null>;
  missing?: string[];
  reductions?: Record<string, Coverage>;
}

export interface TrackStep extends Omit<RegionProperties, 'window'> {
  time: string;
}

export interface Track {
  id: string;
  start: string;
  end: string;
  /** The ids of other tracks. */
  splitFrom: string | null;
  mergedInto: string | null;
  peakAreaKm2: number | null;
  /** From its first centroid to its last. The heading is where it goes, in degrees clockwise from north. */
  speedKmh: number | null;
  heading: number | null;
  steps: TrackStep[];
}

interface Bodies {
  tracks: { tracks: Track[]; total: number; next: string | null };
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

/** A node of a plan. */
export type PrintedRaster = { name: string } & (
  | { kind: 'stored'; layer: string; time: string; revision: number; width: number; height: number }
  | { kind: 'resample'; inputs: PrintedRaster[] }
  | { kind: 'formula'; of: string; inputs: PrintedRaster[] }
  /** `scans` counts those that their extremes do not rule out, and `inputs` are those of the newest of them. */
  | { kind: 'reduce'; fold: string; of: string; scans: number; inputs: PrintedRaster[] }
);

export interface PrintedPlan {
  time: string;
  width: number;
  height: number;
  where: string;
  value: string;
  window?: number[];
  /** How many of `bbox` and `geometry` a cell must lie in. */
  areas: number;
  rasters: PrintedRaster[];
}

/** What a query cost, and its plan. An answer about many scans gives the plan of the newest. */
export interface Explain {
  nodesVisited: number;
  blocksCompared: number;
  bytesRead: number;
  plan?: PrintedPlan;
}

/** The members that every answer ends with. */
export interface Provenance {
  scenes: Record<string, string>;
  reductions?: Record<string, Coverage>;
  /** The layers whose scenes are mosaics that still wait for parts. */
  incomplete?: string[];
  warnings?: string[];
  explain?: Explain;
}

export type Answer<Route extends keyof Queries> = Bodies[Route] & Provenance;

/** What TileJSON is given beyond its standard. */
export interface TileLegend {
  units: string | null;
  range: number[];
  colors: string[];
}
