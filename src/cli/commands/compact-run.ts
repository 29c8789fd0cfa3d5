import type { StoredArchive } from '../../archive/archive.js';
import { type Compaction, type CompactOptions, compactArchive } from '../../archive/compact/compact.js';
import { readPeriod } from '../../archive/selection.js';
import { sweep } from '../../archive/sweep.js';
import { flagEntries } from '../../config/entry.js';
import type { Settings } from '../../config/settings.js';
import { formatTime } from '../../config/time.js';
import { counted } from '../../errors/counted.js';
import { messageOf } from '../../errors/errors.js';
import { BRIEF_RETRIES } from '../../pipeline/ingest-once.js';
import { RewritePool } from '../../pipeline/threads/rewrite-pool.js';
import { withArchive } from '../terminal/context.js';
import { formatBytes, note, printJson, printTable } from '../terminal/output.js';
import { Progress } from '../terminal/progress.js';
import { stopSignal } from '../terminal/signals.js';

interface Report extends Compaction {
  dryRun: boolean;
  interrupted: boolean;
  /** Of old tiles, from this run or an earlier one. */
  bytesDeleted: number;
  /** The old tiles that are still in the store, from this run or an earlier one, and when a sweep can delete them all. */
  oldFiles?: { bytes: number; keptUntil: string };
}

const LOG_MS = 10_000;

type Request = Pick<CompactOptions, 'layers' | 'from' | 'to' | 'dryRun'> & { signal: AbortSignal };

export async function runCompact(layers: string[], flags: Record<string, unknown>, settings: Settings): Promise<void> {
  const { from, to } = flagEntries(flags);
  const request = { layers, ...readPeriod(from, to), dryRun: flags.dryRun === true, signal: stopSignal() };
  const report = await withArchive(settings, 'read', (archive) => compactAndSweep(archive, request, settings));
  if (report.problems.length > 0 || report.interrupted) process.exitCode = 1;
  if (flags.json) printJson(report);
  else printReport(report, from || to ? 'No scene lies in that range.' : 'The archive has no scenes. Check --data.');
}

async function compactAndSweep(archive: StoredArchive, request: Request, settings: Settings): Promise<Report> {
  const [{ workers, graceMs }, { dryRun, signal }] = [settings, request];
  let [total, done] = [0, 0];
  let state = { share: 0, text: '' };
  let pool: RewritePool | undefined;
  const progress = new Progress(() => state);
  // A run may take hours, and a log has no bar.
  const logging = process.stderr.isTTY ? undefined : setInterval(() => note(`${state.text}.`), LOG_MS);
  const sweepUp = async (): Promise<void> => {
    state = { share: 0, text: 'Deleting old files' };
    if (!dryRun) await sweep(archive, settings, { signal });
  };
  try {
    const waited = (await archive.catalog.oldCopies.total())?.bytes ?? 0;
    // The first sweep makes room, and settles what a killed run left. The second reports a failure.
    await sweepUp().catch(() => {});
    state = { share: 0, text: 'Looking for old tiles' };
    const compaction = await compactArchive(archive, {
      ...request,
      ...BRIEF_RETRIES,
      workers,
      graceMs,
      rewrite(bytes, key) {
        pool ??= new RewritePool(workers);
        return pool.rewrite(bytes, key);
      },
      onStart({ bytesBefore }) {
        total = bytesBefore;
      },
      onTile(bytes) {
        done += bytes;
        if (dryRun) state = { share: 0, text: `${formatBytes(done)} sampled` };
        else state = { share: done / total, text: `${formatBytes(done)} of ${formatBytes(total)} rewritten` };
      },
      onProblem: ({ layer, time, detail }) =>
        progress.note(`problem: ${layer} at ${time} was left as it is. ${detail}`),
    });
    await sweepUp().catch((error) => progress.note(`warning: Old files were not swept up. ${messageOf(error)}`));
    const old = await archive.catalog.oldCopies.total();
    const oldFiles = old && { bytes: old.bytes, keptUntil: formatTime(old.retired + graceMs) };
    const bytesDeleted = dryRun ? 0 : Math.max(0, waited + compaction.bytesBefore - (old?.bytes ?? 0));
    return { dryRun, interrupted: signal.aborted, ...compaction, bytesDeleted, oldFiles };
  } finally {
    clearInterval(logging);
    progress.close();
    await pool?.close();
  }
}

function printReport(report: Report, whenEmpty: string): void {
  const { dryRun, interrupted, layers, scenes, tiles, bytesBefore, bytesAfter, alreadyCompact, problems } = report;
  const about = dryRun ? 'about ' : '';
  if (scenes > 0) {
    printTable(
      ['LAYER', 'SCENES', 'BEFORE', 'AFTER'],
      layers.map((one) => [one.layer, one.scenes, formatBytes(one.bytesBefore), about + formatBytes(one.bytesAfter)]),
    );
    const share = `${Math.round((100 * bytesAfter) / bytesBefore)}%`;
    const what = `${counted(scenes, 'scene')} in ${counted(tiles, 'tile')}`;
    const sizes = `from ${formatBytes(bytesBefore)} to ${about}${formatBytes(bytesAfter)} (${share})`;
    console.log(dryRun ? `This would compact ${what}, ${sizes}.` : `Compacted ${what}, ${sizes}.`);
  }
  if (alreadyCompact > 0) {
    const lead = scenes > 0 || problems.length > 0 || interrupted ? '' : 'There is nothing to rewrite. ';
    console.log(`${lead}${counted(alreadyCompact, 'scene')} had no old tiles.`);
  } else if (scenes === 0 && problems.length === 0 && !interrupted)
    console.log(`There is nothing to rewrite. ${whenEmpty}`);
  if (problems.length > 0) console.log(`${counted(problems.length, 'scene')} could not be compacted.`);
  if (report.bytesDeleted > 0) console.log(`Deleted ${formatBytes(report.bytesDeleted)} of old tiles.`);
  if (report.oldFiles) {
    const { bytes, keptUntil } = report.oldFiles;
    const remedy = 'A running daemon deletes them then. Without one, run "isoquad compact" again after that.';
    console.log(`${formatBytes(bytes)} of old tiles stay until ${keptUntil}, for queries under way. ${remedy}`);
  }
  if (interrupted) note('It was interrupted. Run it again to go on.');
  else if (dryRun && scenes > 0) note('Nothing was changed.');
}
