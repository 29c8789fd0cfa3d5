import { sweep } from '../../archive/sweep.js';
import { verifyArchive } from '../../archive/verify/verify.js';
import type { Settings } from '../../config/settings.js';
import { counted } from '../../errors/counted.js';
import { IsoquadError } from '../../errors/errors.js';
import { withArchive } from '../terminal/context.js';
import { formatBytes, note, printable, printJson } from '../terminal/output.js';
import { Progress } from '../terminal/progress.js';

export async function runVerify(
  settings: Settings,
  flags: { repair?: boolean; dryRun?: boolean; force?: boolean; json?: boolean },
): Promise<void> {
  const { dryRun, force, json } = flags;
  if (force && !flags.repair && !dryRun) {
    throw new IsoquadError('usage', 'bad-setting', '--force is only for a repair. Add --repair.');
  }
  const repair = flags.repair === true && !dryRun;
  const result = await withArchive(settings, repair ? 'unchecked' : 'read', async (archive) => {
    const total = (await archive.catalog.revisions.totals()).reduce((sum, { bytes }) => sum + bytes, 0);
    let read = 0;
    const progress = new Progress(() => ({ share: total && read / total, text: `${formatBytes(read)} checked` }));
    try {
      const found = await verifyArchive(archive, {
        repair,
        force,
        graceMs: settings.graceMs,
        onTile: (bytes) => {
          read += bytes;
        },
      });
      if (repair) await sweep(archive, settings);
      return found;
    } finally {
      progress.close();
    }
  });
  const { scenes, tiles, bytes, withdrawn, leftovers, problems, refusal } = result;
  const left = problems.filter(({ repaired }) => !repaired).length;
  if (left > 0) process.exitCode = 1;
  if (json) return printJson(result);
  for (const { detail, repair: action, repaired } of problems) {
    const remedy = action && (repaired || dryRun) ? ` ${repaired ? 'The' : 'A'} repair ${action}.` : '';
    console.log(printable(`${repaired ? 'repaired' : 'problem'}: ${detail}${remedy}`));
  }
  const sound = `${counted(scenes, 'sound scene')} in ${counted(tiles, 'tile')} (${formatBytes(bytes)})`;
  const hidden = withdrawn > 0 ? `${counted(withdrawn, 'withdrawn scene')}, ` : '';
  console.log(`${sound}, ${hidden}${counted(leftovers, 'leftover file')}, ${counted(left, 'problem')}.`);
  if (refusal) note(refusal);
  else if (dryRun) note('Nothing was changed.');
  else if (problems.some((problem) => problem.repair && !problem.repaired)) {
    note('Run "isoquad verify --repair --dry-run" to see what a repair would do, and then without --dry-run.');
  }
}
