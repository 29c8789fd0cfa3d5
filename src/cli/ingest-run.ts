import { flagEntries, namedEntry } from '../config/entry.js';
import type { Settings } from '../config/settings.js';
import { UrlTemplate } from '../config/time-template.js';
import { ingestOnce, PATIENCE } from '../pipeline/batch.js';
import type { Feed } from '../pipeline/discover.js';
import { Ingester } from '../pipeline/ingester.js';
import { readLayerRule } from '../pipeline/layer-rule.js';
import type { Pool } from '../pipeline/pool.js';
import { sweep } from '../pipeline/sweep.js';
import { withArchive } from './context.js';
import { IngestReport } from './ingest-report.js';
import { stopSignal } from './signals.js';

export async function runIngest(
  locations: string[],
  flags: Record<string, unknown>,
  settings: Settings,
  pool: Pool,
): Promise<void> {
  const { feeds, from, to } = readFlags(locations, flags);
  const signal = stopSignal();
  await withArchive(settings, 'write', async (archive) => {
    const report = new IngestReport(flags.json === true);
    const ingester = new Ingester({ archive, pool, settings, ...PATIENCE, meter: report.meter });
    signal.addEventListener('abort', () => void ingester.close());
    await ingestOnce(ingester, archive.catalog.ledger, feeds, { from, to, signal, ...report.listeners });
    await ingester.close();
    report.finish(signal.aborted);
    await sweep(archive, settings, { signal }).catch((error) =>
      report.warn(`Old files were not swept up. ${error.message}`),
    );
  });
}

function readFlags(locations: string[], flags: Record<string, unknown>): { feeds: Feed[]; from?: number; to?: number } {
  const { layer, match, select, endpoint, region, anonymous, from: start, to: end, ...entries } = flagEntries(flags);
  const pairs = select
    ?.list()
    .flatMap((entry) => entry.list(','))
    .map((entry) => entry.matching(/^[^=]+=[^=]+$/, 'DIM=INDEX, such as level=0').split('='));
  const rule = readLayerRule({
    ...entries,
    name: layer,
    select: pairs && namedEntry('--select', Object.fromEntries(pairs)),
  });
  const access = { endpoint: endpoint?.httpUrl(), region: region?.text(), anonymous: anonymous?.boolean() };
  const [from, to] = [start?.time(), end?.time()];
  if (from !== undefined && to !== undefined && to <= from) end?.expected('a time after --from');
  const feeds = locations.map((location) => {
    const entry = namedEntry('A location', location);
    const url = entry.location();
    if (entry.check(() => new UrlTemplate(url)).timed && from === undefined) {
      entry.fail('with placeholders needs --from, such as --from 2025-06-01T00:00Z.');
    }
    return { pipeline: '', url, access, match: match?.list().map((glob) => glob.text()), rules: [rule], priority: 0 };
  });
  return { feeds, from, to };
}
