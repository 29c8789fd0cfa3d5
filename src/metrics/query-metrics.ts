import { Counter, Gauge, Histogram, type Registry } from 'prom-client';

/** What is read afresh at each scrape. */
export interface QueryState {
  engine: {
    readonly caches: { readonly bytes: number; readonly counters: { hits: number; misses: number; bytesRead: number } };
    readonly budget: { readonly used: number };
    readonly stalledStreams: number;
    readonly threadsReplaced: number;
  };
  admission: { readonly running: number; readonly waiting: number };
}

const SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

/** Registers the metrics of queries and the tile cache, and returns the function that records one query. */
export function queryMetrics(
  registry: Registry,
  { engine, admission }: QueryState,
): (route: string, status: number, seconds: number) => void {
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read());
      },
    });
  const counter = (name: string, help: string, read: () => number): Counter =>
    new Counter({
      name,
      help,
      registers,
      collect() {
        this.reset();
        this.inc(read());
      },
    });

  gauge('isoquad_queries_running', 'Queries under way.', () => admission.running);
  gauge('isoquad_queries_waiting', 'Queries waiting for their turn.', () => admission.waiting);
  gauge('isoquad_queries_paused', 'Streamed answers waiting for their readers.', () => engine.stalledStreams);
  gauge('isoquad_query_memory_bytes', 'Bytes of limits.queryBytes in use.', () => engine.budget.used);
  counter(
    'isoquad_query_threads_replaced_total',
    'Query threads that were ended or died.',
    () => engine.threadsReplaced,
  );
  gauge('isoquad_cache_bytes', 'Bytes of tiles in the cache.', () => engine.caches.bytes);
  counter('isoquad_cache_hits_total', 'Tiles that queries found in the cache.', () => engine.caches.counters.hits);
  counter(
    'isoquad_cache_misses_total',
    'Tiles that queries opened from the store.',
    () => engine.caches.counters.misses,
  );
  counter(
    'isoquad_cache_read_bytes_total',
    'Bytes that queries read from the store.',
    () => engine.caches.counters.bytesRead,
  );

  const queries = new Counter({
    name: 'isoquad_queries_total',
    help: 'Queries by route and HTTP status; 499 is one whose client left.',
    labelNames: ['route', 'status'],
    registers,
  });
  const durations = new Histogram({
    name: 'isoquad_query_duration_seconds',
    help: 'Time from a query to the first bytes of its answer.',
    labelNames: ['route'],
    buckets: SECONDS,
    registers,
  });
  return (route, status, seconds) => {
    queries.inc({ route, status });
    durations.observe({ route }, seconds);
  };
}
