// The library's public types. docs/queries.md explains each parameter and answer.

type Numbers = readonly number[] | string;

export interface Selection {
  layer?: string;
  min?: number;
  max?: number;
  where?: string;
  /** ISO 8601. */
  time?: string;
  /** Such as `10m`. */
  tolerance?: string;
  window?: Numbers;
  bbox?: Numbers;
  /** GeoJSON. */
  geometry?: object;
  explain?: boolean;
}

interface Paging {
  limit?: number;
  cursor?: string;
}

interface Place {
  lon?: number;
  lat?: number;
  col?: number;
  row?: number;
}

/** The parameters of each query. */
export interface Queries {
  count: Selection;
  cells: Selection & Paging & { order?: 'asc' | 'desc' };
  quadrants: Selection & Paging;
  raster: Selection;
  stats: Selection & { histogram?: number; histogramRange?: Numbers; percentiles?: Numbers; area?: boolean };
  regions: Selection & { connectivity?: 4 | 8; minAreaKm2?: number; limit?: number; outlines?: boolean };
  point: Selection & Place;
  series: Omit<Selection, 'time'> & Paging & Place & { from?: string; to?: string };
}

export interface Cell {
  col: number;
  row: number;
  lon: number | null;
  lat: number | null;
  /** Absent for a layer that keeps only bins. */
  value?: number | null;
  values?: Record<string, number | null>;
}

export interface Statistics extends Record<'min' | 'max' | 'mean' | 'std' | 'sum', number | null> {
  count: number;
  areaKm2?: number;
  histogram?: { edges: number[]; counts: number[] };
  percentiles?: Record<string, number | null>;
}

export interface Region {
  type: 'Feature';
  id: number;
  properties: { cells: number; areaKm2: number | null; centroid: number[] | null; window: number[] } & Partial<
    Record<'min' | 'max' | 'mean', number | null>
  >;
  geometry:
    | { type: 'Polygon'; coordinates: number[][][] }
    | { type: 'MultiPolygon'; coordinates: number[][][][] }
    | null;
}

interface Bodies {
  count: { count: number };
  cells: { cells: Cell[]; next: string | null };
  quadrants: { count: number; quadrants: Record<'col' | 'row' | 'size', number>[]; next: string | null };
  raster: Record<'col' | 'row' | 'width' | 'height', number> & { values: (number | null)[][] };
  /** For a FeatureCollection there is only `features`. */
  stats: Statistics & { features?: (Statistics & { id?: unknown; properties: Record<string, unknown> })[] };
  regions: { type: 'FeatureCollection'; total: number; features: Region[] };
  point: Cell & { matches?: boolean };
  series: {
    series: ({ time: string; missing?: string[] } & Partial<
      Record<'count' | 'min' | 'max' | 'mean' | 'col' | 'row' | 'value', number | null>
    >)[];
    next: string | null;
  };
}

export type Answer<Route extends keyof Queries> = Bodies[Route] & {
  scenes: Record<string, string>;
  explain?: Record<'nodesVisited' | 'blocksCompared' | 'bytesRead', number>;
};

export interface Layer {
  name: string;
  units: string | null;
  description: string | null;
  sceneCount: number;
  earliest: string;
  latest: string;
}

export interface QueryOptions {
  signal?: AbortSignal;
}

export interface Index {
  query<Route extends keyof Queries>(
    route: Route,
    parameters: Queries[Route],
    options?: QueryOptions,
  ): Promise<Answer<Route>>;
  /** The bytes that the HTTP route would send, made as they are read. */
  stream<Route extends keyof Queries>(
    route: Route,
    parameters: Queries[Route] & { format?: 'json' | 'ndjson' | 'csv' | 'geojson' | 'geotiff' },
    options?: QueryOptions,
  ): AsyncIterable<Uint8Array>;
  layers(): Promise<Layer[]>;
}

export interface IndexingOptions {
  /** A number of quantile bins, or edges in physical units. */
  bins?: number | number[];
  keep?: 'values' | 'bins';
  leaf?: 'block' | 'cell';
  /** A stored number that means nodata. NaN always does. */
  nodata?: number;
  /** `EPSG:N`, a PROJ string or WKT. */
  crs?: string;
}

export interface ArrayRaster extends IndexingOptions {
  /** Row by row. They are copied. */
  values: Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;
  width: number;
  height: number;
  /** A cell's value is `stored * scale + offset`. */
  scale?: number;
  offset?: number;
  /** GDAL's six numbers. With `crs`, it gives the cells positions. */
  transform?: readonly number[];
  units?: string;
}

/** As the settings of the same names. No `ISOQUAD_*` variable is read. */
export interface OpenOptions {
  data?: string;
  store?: string;
  storeEndpoint?: string;
  storeRegion?: string;
  catalog?: string;
  /** Such as `512MiB`. */
  cache?: string;
  workers?: number;
  /** A config file. */
  config?: string;
}

/** As the flags of `isoquad ingest`. */
export interface IngestOptions extends IndexingOptions, QueryOptions {
  layer?: string;
  variable?: string;
  band?: number;
  select?: Record<string, number>;
  time?: string;
  timePattern?: string;
  calibration?: 'auto' | 'radiance';
  mosaic?: boolean | { bounds?: readonly number[]; parts?: number };
  match?: string | string[];
  from?: string;
  to?: string;
  endpoint?: string;
  region?: string;
  anonymous?: boolean;
}

export interface IngestResult {
  /** Those that were published. An object that was indexed before adds none. */
  scenes: { layer: string; time: string }[];
  /** One bad object does not stop the others. */
  failures: { source: string; reason: string }[];
  warnings: string[];
}

export interface Archive extends Index {
  /** Indexes files, folders or `s3://` prefixes. */
  ingest(locations: string | readonly string[], options?: IngestOptions): Promise<IngestResult>;
  close(): Promise<void>;
}
