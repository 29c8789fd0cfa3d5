/** What one server accepts. Each refusal names the setting that raises it. */
export interface Limits {
  /** Bytes in a request body. */
  requestBytes: number;
  /** Nesting in a `where` condition. */
  conditionDepth: number;
  /** Entries in one page of an answer. Streamed formats have no limit. */
  pageSize: number;
  /** Queries that run at once, and that may wait behind them. */
  concurrentQueries: number;
  waitingQueries: number;
  /** Seconds that one query may take, not counting waits for its client. */
  querySeconds: number;
  /** Bytes that all the queries of a process may hold for regions, outlines, zones and the like. */
  queryBytes: number;
  /** Scans that one reduction goes through. */
  scans: number;
  /** Cells in a GeoTIFF from `/v1/raster`. */
  rasterCells: number;
  /** Horizontal runs of matching cells that `/v1/regions` holds in memory. */
  regionRuns: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  requestBytes: 64 * 2 ** 20,
  conditionDepth: 64,
  pageSize: 100_000,
  concurrentQueries: 64,
  waitingQueries: 512,
  querySeconds: 60,
  queryBytes: 2 ** 30,
  scans: 20_000,
  rasterCells: 500_000_000,
  regionRuns: 8_000_000,
};
