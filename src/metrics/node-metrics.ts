import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';

/** What the gauges ask of a catalog. */
export interface CatalogFigures {
  totals(): Promise<{ name: string; scenes: number; bytes: number; newest: number }[]>;
  failureCount(state: 'set-aside' | 'retrying'): Promise<number>;
}

/** These describe the catalog, so every node that shares it gives the same. */
export const CATALOG_GAUGES = [
  'isoquad_layer_age_seconds',
  'isoquad_layer_age_limit_seconds',
  'isoquad_stored_scenes',
  'isoquad_stored_bytes',
  'isoquad_set_aside_objects',
  'isoquad_failing_objects',
];

/** Layers named after files have no end, and a label must have one. Those with the newest scenes are reported. */
const MAX_LAYERS = 1000;

export function newestLayers<Total extends { newest: number }>(totals: Total[]): Total[] {
  return totals.sort((a, b) => b.newest - a.newest).slice(0, MAX_LAYERS);
}

function addGauge(
  registry: Registry,
  name: string,
  help: string,
  labelNames: string[],
  fill: (gauge: Gauge) => Promise<void>,
): void {
  // A catalog that is down must not take the other metrics with it.
  const metric: Gauge = new Gauge({
    name,
    help,
    labelNames,
    registers: [registry],
    collect: () => fill(metric).catch(() => {}),
  });
}

/** `limits` gives the seconds for each layer. */
export function addAgeLimits(registry: Registry, limits: () => Promise<Map<string, number>>): void {
  const help = 'The age at which a layer counts as stale, going by the step and the delay of its latest scans.';
  addGauge(registry, 'isoquad_layer_age_limit_seconds', help, ['layer'], async (gauge) => {
    const found = await limits();
    gauge.reset();
    for (const [layer, seconds] of found) gauge.set({ layer }, seconds);
  });
}

/** The registry of any process that serves: the process itself, and what its catalog holds. */
export function createRegistry(catalog: CatalogFigures): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  // These are gauges with a counter's name, which promtool refuses.
  for (const kind of ['handles', 'requests', 'resources']) registry.removeSingleMetric(`nodejs_active_${kind}_total`);

  const gauge = addGauge.bind(undefined, registry);
  gauge(
    'isoquad_layer_age_seconds',
    "Seconds since the scan time of a layer's newest scene that is not in the future.",
    ['layer'],
    async (age) => {
      const newestFirst = newestLayers(await catalog.totals());
      age.reset();
      // Where several pipelines feed a layer, the newest is set last.
      for (const { name, newest } of newestFirst.reverse()) age.set({ layer: name }, (Date.now() - newest) / 1000);
    },
  );
  const total =
    (key: 'scenes' | 'bytes') =>
    async (metric: Gauge): Promise<void> =>
      metric.set((await catalog.totals()).reduce((sum, layer) => sum + layer[key], 0));
  gauge('isoquad_stored_scenes', 'Scenes that queries can see.', [], total('scenes'));
  gauge('isoquad_stored_bytes', 'Bytes in the tiles of those scenes.', [], total('bytes'));
  gauge('isoquad_set_aside_objects', 'Source objects that were set aside.', [], async (metric) =>
    metric.set(await catalog.failureCount('set-aside')),
  );
  gauge('isoquad_failing_objects', 'Source objects that keep failing, and are still retried.', [], async (metric) =>
    metric.set(await catalog.failureCount('retrying')),
  );
  return registry;
}
