import { readRemovalRequest, removeScenes } from '../../archive/remove.js';
import { sweep } from '../../archive/sweep.js';
import { flagEntries, namedEntry } from '../../config/entry.js';
import type { Settings } from '../../config/settings.js';
import { counted } from '../../errors/counted.js';
import { messageOf } from '../../errors/errors.js';
import { withArchive } from '../terminal/context.js';
import { formatBytes, note, printJson, printTable } from '../terminal/output.js';

/** Of a longer list, only this many are shown at each end. */
const ROWS_AT_EACH_END = 10;

export async function runRemove(layer: string, flags: Record<string, unknown>, settings: Settings): Promise<void> {
  const { from, to } = flagEntries(flags);
  const request = readRemovalRequest(namedEntry('The layer', layer), from, to);
  const removal = await withArchive(settings, 'read', async (archive) => {
    const result = await removeScenes(archive, request, flags.yes !== true);
    if (!result.removed) return result;
    await sweep(archive, settings).catch((error) => note(`warning: Old files were not swept up. ${messageOf(error)}`));
    return result;
  });
  if (flags.json) return printJson(removal);
  const { scenes, removed } = removal;
  if (scenes.length === 0) return note(`${layer} has no scene to remove${from || to ? ' in that range' : ''}.`);
  const rows = scenes.map(({ time, bytes }) => [time, formatBytes(bytes)]);
  const left = rows.length - 2 * ROWS_AT_EACH_END;
  if (left > 1) rows.splice(ROWS_AT_EACH_END, left, [`and ${counted(left, 'other')}`, '']);
  printTable(['TIME', 'STORED'], rows);
  const size = formatBytes(scenes.reduce((sum, { bytes }) => sum + bytes, 0));
  const what = `${counted(scenes.length, 'scene')} of ${layer} (${size})`;
  console.log(removed ? `Removed ${what}.` : `This would remove ${what}. Add --yes to do it.`);
}
