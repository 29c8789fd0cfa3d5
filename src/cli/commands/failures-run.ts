import type { StoredArchive } from '../../archive/archive.js';
import type { Settings } from '../../config/settings.js';
import { counted } from '../../errors/counted.js';
import { messageOf } from '../../errors/errors.js';
import type { Job } from '../../pipeline/queue/job.js';
import { withArchive } from '../terminal/context.js';
import { note, printJson, printTable } from '../terminal/output.js';

const ALL = 2 ** 31 - 1;

export function runFailures(settings: Settings, { retry, json }: { retry?: boolean; json?: boolean }): Promise<void> {
  return withArchive(settings, 'read', async (archive) => {
    if (retry) return retryAll(archive, settings, json);
    const failures = await archive.catalog.failures(ALL);
    if (json) printJson({ failures });
    else if (failures.length === 0) note('No objects are set aside or failing.');
    else
      printTable(
        ['SOURCE', 'ATTEMPTS', 'REASON'],
        failures.map(({ source, attempts, reason, ...rest }) => [
          source,
          attempts,
          `${'retrying' in rest ? '(still retried) ' : ''}${reason.replace(`${source} `, '')}`,
        ]),
      );
  });
}

async function retryAll(archive: StoredArchive, settings: Settings, json?: boolean): Promise<void> {
  const { ledger } = archive.catalog;
  await archive.store.check();
  const ofWatches = await archive.catalog.matches.failures();
  await archive.catalog.matches.hasten();
  const requeued = await ledger.requeueFailures();
  // No daemon looks after what "ingest" set aside, so that is done here and now.
  const jobs: Job[] = [];
  for await (const { job } of ledger.failed<Job>('', 'requeued')) jobs.push(job);
  const reasons = jobs.length > 0 ? await retryNow(archive, settings, jobs) : [];
  for (const reason of reasons) note(`error: ${reason}`);
  if (reasons.length > 0) process.exitCode = 1;
  if (json) return printJson({ requeued, failed: reasons.length });
  console.log(
    `Requeued ${counted(requeued, 'object')}${reasons.length > 0 ? `; ${reasons.length} failed again` : ''}.`,
  );
  for (const { source } of ofWatches) note(`The ${source} will be tried again.`);
  if (requeued > jobs.length || ofWatches.length > 0)
    note('Their pipelines take them up now if they are running, or else when they start.');
}

/** Returns the reasons of those that fail again. */
async function retryNow(archive: StoredArchive, settings: Settings, jobs: Job[]): Promise<string[]> {
  const [{ GridPool }, { Ingester }, { BRIEF_RETRIES }] = await Promise.all([
    import('../../pipeline/threads/grid-pool.js'),
    import('../../pipeline/ingester.js'),
    import('../../pipeline/ingest-once.js'),
  ]);
  const { ledger } = archive.catalog;
  const pool = new GridPool(settings.workers);
  const ingester = new Ingester({ archive, pool, settings, ...BRIEF_RETRIES });
  const retryOne = async (job: Job): Promise<string | undefined> => {
    const object = await (await ingester.sources.of(job.object.uri, job.access)).find(job.object.uri);
    if (object) return (await ingester.process({ ...job, object, seen: Date.now() })).reason;
    await ledger.dropFailure(job.object.uri, '');
    return undefined;
  };
  const reasons: (string | undefined)[] = [];
  for (let start = 0; start < jobs.length; start += 100) {
    reasons.push(...(await Promise.all(jobs.slice(start, start + 100).map((job) => retryOne(job).catch(messageOf)))));
  }
  await ingester.close();
  await pool.close();
  return reasons.filter((reason) => reason !== undefined);
}
