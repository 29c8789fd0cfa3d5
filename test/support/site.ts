import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { onTestFinished } from 'vitest';
import { closeArchive, openArchive } from '../../src/archive/archive.js';
import { verifyArchive } from '../../src/archive/verify/verify.js';
import { loadSettings } from '../../src/config/settings.js';
import { runDaemon } from '../../src/daemon/daemon.js';
import { loadPipelines } from '../../src/pipeline/rules/definition.js';
import { FolderSource } from '../../src/pipeline/sources/folder-source.js';
import { QueryEngine } from '../../src/query/engine.js';
import { until } from './processes.js';
import { scratch } from './scratch.js';

export const NOON = Date.UTC(2024, 5, 1, 12);

let writes = 0;

/** A data folder with its catalog and store open, and a source folder beside it. It lasts for one test. */
export async function makeSite(flags = {}) {
  const root = scratch();
  const incoming = join(root, 'incoming');
  mkdirSync(incoming);
  const settings = await loadSettings({ data: join(root, 'data'), workers: 1, ...flags }, {});
  const archive = await openArchive(settings, 'unchecked');
  const stops = [];
  onTestFinished(async () => {
    for (const stop of stops) await stop();
    await closeArchive(archive);
  });
  const site = {
    root,
    incoming,
    settings,
    archive,
    catalog: archive.catalog,

    /** Writes a source file that is a little newer than the last, and long quiet. */
    write(name, bytes) {
      const path = join(incoming, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, bytes);
      utimesSync(path, new Date(), new Date(NOON + 1000 * ++writes));
      return path;
    },

    async job(path, rule = {}, extra = {}) {
      const object = await new FolderSource().find(path);
      const rules = [{ name: 'heat', time: NOON, read: {}, index: {}, ...rule }];
      return { pipeline: 'test', object, access: {}, rules, priority: 0, scanTime: NOON, seen: Date.now(), ...extra };
    },

    /** With an empty cache. Each one costs a full garbage collection, so a loop should share one. */
    engine: () =>
      new QueryEngine({ scenes: archive.catalog, store: archive.store, cacheBytes: 2 ** 26, limits: settings.limits }),

    async sum(layer, time = undefined, engine = site.engine()) {
      const at = time === undefined ? {} : { time: new Date(time).toISOString() };
      return (await engine.json('stats', { layer, ...at })).sum;
    },

    scenes: (layer) => archive.catalog.scenes(layer, { order: 'asc', limit: 10_000 }),
    files: () => readdirSync(settings.data, { recursive: true }).filter((name) => /^(store.*Z-|\.spool.)/.test(name)),
    verify: (repair = false, force = false) => verifyArchive(archive, { repair, force, graceMs: settings.graceMs }),

    /** JSON is YAML too. */
    pipelineFile(definition) {
      const path = join(root, `${definition.name ?? 'test'}.yaml`);
      writeFileSync(path, JSON.stringify({ name: 'test', ...definition }));
      return path;
    },

    /** Runs the daemon in this process, on one pipeline or several. */
    async daemon(...definitions) {
      const log = [];
      const logger = pino({}, { write: (line) => log.push(JSON.parse(line)) });
      const [registry, controller] = [new Registry(), new AbortController()];
      const pipelines = await loadPipelines(definitions.map(site.pipelineFile));
      const ended = runDaemon(pipelines, { archive, settings, registry, logger, signal: controller.signal });
      const stop = () => {
        controller.abort();
        return ended;
      };
      stops.push(stop);
      const metric = async (name, labels = {}) => {
        const { values } = await registry.getSingleMetric(`isoquad_${name}`).get();
        return values.find((value) => Object.entries(labels).every(([key, text]) => value.labels[key] === text))?.value;
      };
      /** Resolves once a whole listing has begun and ended. */
      const relisted = async () => {
        const now = Date.now() / 1000;
        await until(async () => (await metric('source_listed_timestamp_seconds')) > now);
        await until(
          async () =>
            !(await metric('queue_jobs', { state: 'waiting' })) && !(await metric('queue_jobs', { state: 'active' })),
        );
      };
      return { log, stop, metric, relisted };
    },
  };
  return site;
}
