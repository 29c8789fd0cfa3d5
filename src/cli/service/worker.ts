import type { Settings } from '../../config/settings.js';
import { runWorker } from '../../daemon/worker.js';
import { IsoquadError } from '../../errors/errors.js';
import { runService } from './service.js';

export function serveWorker(settings: Settings): Promise<void> {
  const { queue } = settings;
  if (queue) return runService(settings, (context) => runWorker(queue, context));
  const message =
    'A worker takes its jobs from a queue. Give --queue redis://HOST, with the --catalog and --store of "run".';
  throw new IsoquadError('usage', 'bad-setting', message);
}
