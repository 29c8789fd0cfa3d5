// The library's public types. docs/queries.md explains each parameter and answer.
import type { Answer } from '../api/answers.js';
import type { Layer } from '../api/listings.js';
import type { Queries } from '../api/queries.js';

export type { Cell, Region, Statistics } from '../api/answers.js';
export type { Selection } from '../api/queries.js';
export type { Answer, Layer, Queries };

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
    parameters: Queries[Route] & {
      format?: 'json' | 'ndjson' | 'csv' | 'geojson' | 'geotiff' | 'netcdf' | 'parquet';
      compress?: 'none' | 'deflate';
    },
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
  queryThreads?: number;
  /** A config file. */
  config?: string;
}

/** As the flags of `isoquad ingest`. */
export interface IngestOptions extends IndexingOptions, QueryOptions {
  layer?: string;
  variable?: string;
  band?: number;
  level?: string;
  select?: Record<string, number>;
  time?: string;
  timePattern?: string;
  calibration?: 'auto' | 'clip' | 'radiance';
  mosaic?: boolean | { bounds?: readonly number[]; parts?: number };
  /** West, south, east and north in degrees. Only the window that covers it is stored. */
  bbox?: readonly number[] | string;
  match?: string | string[];
  from?: string;
  to?: string;
  endpoint?: string;
  region?: string;
  anonymous?: boolean;
  requesterPays?: boolean;
  /** Reads objects again even if they have not changed. */
  force?: boolean;
}

/** As the flags of `isoquad remove`. */
export interface RemoveOptions {
  from?: string;
  to?: string;
  /** Without it nothing is removed, and the result tells what would be. */
  yes?: boolean;
}

export interface RemoveResult {
  layer: string;
  removed: boolean;
  /** Oldest first. */
  scenes: { time: string; bytes: number }[];
}

export interface IngestResult {
  /** Those that were published. An object that was indexed before adds none. */
  scenes: { layer: string; time: string }[];
  /** With `bbox`: the scenes that were passed over because they miss it. */
  outside?: { layer: string; time: string }[];
  /** One bad object does not stop the others. */
  failures: { source: string; reason: string }[];
  warnings: string[];
}

export interface Archive extends Index {
  /** Indexes files, folders or `s3://` prefixes. */
  ingest(locations: string | readonly string[], options?: IngestOptions): Promise<IngestResult>;
  /** Removes a layer's scenes with times in `[from, to)`. */
  remove(layer: string, options?: RemoveOptions): Promise<RemoveResult>;
  close(): Promise<void>;
}
