import type { Settings } from '../../config/settings.js';
import { runDaemon } from '../../daemon/daemon.js';
import { readWatches } from '../../daemon/watches/definition.js';
import { runWatches } from '../../daemon/watches/run-watches.js';
import { loadPipelines } from '../../pipeline/rules/definition.js';
import { runService } from './service.js';

export async function runPipelines(files: string[], settings: Settings): Promise<void> {
  const pipelines = await loadPipelines(files);
  const watches = readWatches(pipelines, settings.limits);
  await runService(settings, (context, _, engine) =>
    runWatches(watches, engine, context, () => runDaemon(pipelines, context)),
  );
}
