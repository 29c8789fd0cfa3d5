import type { Settings } from '../../config/settings.js';
import { runDaemon } from '../../daemon/daemon.js';
import { runWatches } from '../../daemon/run-watches.js';
import { loadPipelines } from '../../pipeline/rules/definition.js';
import { readWatches, unknownLayerWarnings } from '../../watches/definition.js';
import { runService } from './service.js';

export async function runPipelines(files: string[], settings: Settings): Promise<void> {
  const pipelines = await loadPipelines(files);
  const watches = readWatches(pipelines, settings.limits);
  await runService(settings, (context, _, engine) => {
    for (const warning of unknownLayerWarnings(watches, pipelines)) context.logger.warn(warning);
    return runWatches(watches, engine, context, (watched) => runDaemon(pipelines, watched));
  });
}
