import { sweep } from '../../archive/sweep.js';
import { flagEntries, namedEntry } from '../../config/entry.js';
import type { Settings } from '../../config/settings.js';
import { BRIEF_RETRIES, ingestOnce } from '../../pipeline/ingest-once.js';
import { Ingester } from '../../pipeline/ingester.js';
import { readIngestRequest } from '../../pipeline/rules/ingest-request.js';
import type { Pool } from '../../pipeline/threads/pool.js';
import { withArchive } from '../terminal/context.js';
import { readSelect } from '../terminal/select-flag.js';
import { stopSignal } from '../terminal/signals.js';
import { optimiseLater } from './optimise-later.js';
import { IngestReport } from './report.js';

export async function runIngest(
  locations: string[],
  flags: Record<string, unknown>,
  settings: Settings,
  pool: Pool,
): Promise<void> {
  const { select, bounds, parts, ...entries } = flagEntries(flags);
  if (!entries.mosaic) (bounds ?? parts)?.fail('is only for a mosaic. Add --mosaic.');
  else entries.mosaic = namedEntry('--mosaic', { bounds: bounds?.value, parts: parts?.value });
  const { feeds, from, to } = readIngestRequest(locations, { ...entries, select: select && readSelect(select) });
  const signal = stopSignal();
  await withArchive(settings, 'write', async (archive) => {
    const report = new IngestReport(flags.json === true, settings.queue !== undefined, flags.bbox !== undefined);
    const common = { archive, settings, ...BRIEF_RETRIES };
    const warn = (message: string): void => report.warn(message);
    const ingester = settings.queue
      ? await (await import('../../cluster/dispatcher.js')).Dispatcher.connect(settings.queue, { ...common, warn })
      : new Ingester({ ...common, pool, meter: report.meter });
    signal.addEventListener('abort', () => void ingester.close());
    optimiseLater();
    await ingestOnce(ingester, archive.catalog.ledger, feeds, { from, to, signal, ...report.listeners });
    await ingester.close();
    report.finish(signal.aborted);
    await sweep(archive, settings, { signal }).catch((error) =>
      report.warn(`Old files were not swept up. ${error.message}`),
    );
  });
}
