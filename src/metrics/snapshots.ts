import { AggregatorRegistry, type MetricObjectWithValues, type MetricValue, type Registry } from 'prom-client';
import { CATALOG_GAUGES } from './node-metrics.js';

/** Plain JSON. */
export type Snapshot = MetricObjectWithValues<MetricValue<string>>[];

function read(registry: Registry, wanted: (name: string) => boolean): Promise<Snapshot> {
  const names = registry.getMetricsAsArray().map(({ name }) => name);
  return Promise.all(names.filter(wanted).flatMap((name) => registry.getSingleMetric(name)?.get() ?? []));
}

/** The series that are this process's own. Node's are left out: reading some of them resets them. */
export function snapshotOf(registry: Registry): Promise<Snapshot> {
  return read(registry, (name) => /^(isoquad|process)_/.test(name) && !CATALOG_GAUGES.includes(name));
}

/** In Prometheus's text format: each node's series under its name, and the catalog's once, under none. */
export async function joinSnapshots(registry: Registry, nodes: Map<string, Snapshot>): Promise<string> {
  const labelled = [...nodes].map(([node, snapshot]) =>
    snapshot.map((metric) => ({
      ...metric,
      values: metric.values.map((series) => ({ ...series, labels: { ...series.labels, node } })),
    })),
  );
  const shared = await read(registry, (name) => CATALOG_GAUGES.includes(name));
  return AggregatorRegistry.aggregate([shared, ...labelled]).metrics();
}
