import { join } from 'node:path';
import type { Settings } from '../../config/settings.js';
import type { DaemonContext } from '../../daemon/context.js';
import { runDaemon } from '../../daemon/daemon.js';
import { demoPipeline, runFeed } from '../../daemon/demo/feed.js';
import { pause } from '../../daemon/repeat.js';
import { note } from '../terminal/output.js';
import { runService } from './service.js';

export async function runDemo(given: Settings): Promise<void> {
  // A folder, catalog and store of its own, so that no simulated scene ever stands among real ones.
  const data = join(given.data, 'demo');
  // On a terminal the welcome gives the address, so nothing need come before it.
  const logLevel = given.logLevel === 'info' && process.stderr.isTTY ? 'warn' : given.logLevel;
  const embedded = { data, store: join(data, 'store'), catalog: undefined, queue: undefined };
  const settings = { ...given, ...embedded, graceMs: Math.min(given.graceMs, 30_000), logLevel };
  const pipeline = await demoPipeline(data);
  if (process.stderr.isTTY) note('Starting a simulated satellite feed...');
  await runService(settings, async (context, url) => {
    await Promise.all([runFeed(pipeline.url, context), runDaemon([pipeline], context), welcome(context, url)]);
  });
}

/** Waits for the first scan, so that the queries it prints have an answer. */
async function welcome({ archive, settings, logger, signal }: DaemonContext, url: string): Promise<void> {
  const started = Date.now();
  const arrived = async (): Promise<boolean> => {
    const layers = await archive.catalog.layers();
    return layers.length >= 3 && layers.every(({ latest }) => latest.time > started - 10_000);
  };
  while (!signal.aborted && !(await arrived())) await pause(50, signal);
  if (signal.aborted) return;
  // A line for each scene would scroll the welcome away.
  if (logger.level === 'info') logger.level = 'warn';
  const curl = settings.token ? 'curl -H "Authorization: Bearer $ISOQUAD_TOKEN"' : 'curl';
  console.log(`
isoquad is indexing a SIMULATED GOES feed: made-up weather, a new scan every 5 seconds.

  Console     ${url}/
  Storm tops  ${curl} '${url}/v1/cells?layer=sim_c13&min=190&max=210&limit=5'
  Tracks      ${url}/#layer=sim_c13&max=235&list=tracks
  Fires       ${curl} '${url}/v1/count?layer=sim_c07&min=335'

Its layers are sim_c07, sim_c13 and sim_c14, kept in ${settings.data}. Ctrl-C stops it.
`);
}
