import type { Settings } from '../../config/settings.js';
import { IsoquadError } from '../../errors/errors.js';
import { BRIEF_RETRIES } from '../../pipeline/ingest-once.js';
import { Ingester } from '../../pipeline/ingester.js';
import type { SceneReport } from '../../pipeline/queue/job.js';
import type { LayerRule } from '../../pipeline/rules/layer-rule.js';
import type { SourceObject } from '../../pipeline/sources/source.js';
import type { Pool } from '../../pipeline/threads/pool.js';
import { withArchive } from '../terminal/context.js';

/** Sends a table down the stages that rasters take. If the process is stopped, a later sweep clears what it left. */
export function publishTable(
  object: SourceObject,
  rule: LayerRule,
  pool: Pool,
  settings: Settings,
): Promise<SceneReport[]> {
  return withArchive(settings, 'write', async (archive) => {
    const ingester = new Ingester({ archive, pool, settings, ...BRIEF_RETRIES });
    const job = { pipeline: '', object, access: {}, rules: [rule], priority: 0, scanTime: object.modified };
    let outcome = await ingester.process({ ...job, seen: Date.now() });
    // This command has no --force. It makes one scene, so whoever runs it means that very scene.
    if (outcome.scenes.some(({ status }) => status === 'removed')) {
      outcome = await ingester.process({ ...job, seen: Date.now(), force: true });
    }
    const { status, scenes, reason } = outcome;
    await ingester.close();
    if (status !== 'done')
      throw new IsoquadError('unavailable', 'not-published', reason ?? `${object.uri} was not published.`);
    return scenes;
  });
}
