import { sweep } from '../../archive/sweep.js';
import { verifyArchive } from '../../archive/verify.js';
import type { Settings } from '../../config/settings.js';
import { withArchive } from '../context.js';
import { counted, formatBytes, note, printable, printJson } from '../output.js';
import { Progress } from '../progress.js';

export async function runVerify(
  settings: Settings,
  { repair = false, json }: { repair?: boolean; json?: boolean },
): Promise<void> {
  const result = await withArchive(settings, repair ? 'write' : 'read', async (archive) => {
    const total = (await archive.catalog.revisions.totals()).reduce((sum, { bytes }) => sum + bytes, 0);
    let read = 0;
    const progress = new Progress(() => ({ share: total && read / total, text: `${formatBytes(read)} checked` }));
    try {
      const found = await verifyArchive(archive, {
        repair,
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
  const { scenes, tiles, bytes, leftovers, problems } = result;
  const left = problems.filter(({ repaired }) => !repaired).length;
  if (left > 0) process.exitCode = 1;
  if (json) return printJson(result);
  for (const { detail, repaired } of problems)
    console.log(printable(`${repaired ? 'repaired' : 'problem'}: ${detail}`));
  const sound = `${counted(scenes, 'sound scene')} in ${counted(tiles, 'tile')} (${formatBytes(bytes)})`;
  console.log(`${sound}, ${counted(leftovers, 'leftover file')}, ${counted(left, 'problem')}.`);
  if (left > 0 && !repair) note('Run "isoquad verify --repair" to put the catalog right and remove damaged scenes.');
}
