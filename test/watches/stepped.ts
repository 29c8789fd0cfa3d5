import { pino } from 'pino';
import { Registry } from 'prom-client';
import { onTestFinished, vi } from 'vitest';
import { open } from '../../src/index.js';
import { WatchMetrics } from '../../src/metrics/watch-metrics.js';
import { loadPipelines } from '../../src/pipeline/rules/definition.js';
import { QueryEngine } from '../../src/query/engine.js';
import { readWatches } from '../../src/watches/definition.js';
import { Receiver, watchesByReceiver } from '../../src/watches/receiver.js';
import { Watcher } from '../../src/watches/watcher.js';
import { floatTiff } from '../support/float-tiff.js';
import { makeSite, NOON } from '../support/site.js';

/** Lets a test move `Date.now` forward. With `isStopped`, nothing else moves it. */
export function movableClock(isStopped = false) {
  const [realNow, began] = [Date.now, Date.now()];
  let ahead = 0;
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => (isStopped ? began : realNow()) + ahead);
  onTestFinished(() => spy.mockRestore());
  return (ms) => {
    ahead += ms;
  };
}

/** Watchers and receivers whose steps the test takes itself, over one row of cells. `engine` may wrap the real one. */
export async function stepped(definition, { limits = {}, engine = (real) => real, flags = {} } = {}) {
  const site = await makeSite(flags);
  const archive = await open({ data: site.settings.data, workers: 1, ...flags });
  onTestFinished(() => archive.close());
  const watchOf = async (changes) => {
    const file = site.pipelineFile({
      source: { url: site.incoming },
      watches: [{ name: 'w', ...definition, ...changes }],
    });
    return readWatches(await loadPipelines([file]), site.settings.limits)[0];
  };
  const [state, log] = [{ isIngesting: false }, []];
  const real = new QueryEngine({
    scenes: site.catalog,
    store: site.archive.store,
    cacheBytes: 2 ** 24,
    limits: { ...site.settings.limits, ...limits },
  });
  const contextOf = (catalog) => ({
    catalog,
    engine: engine(real),
    metrics: new WatchMetrics(new Registry(), []),
    logger: pino({}, { write: (line) => log.push(JSON.parse(line).msg) }),
    signal: new AbortController().signal,
    consoleUrl: 'http://127.0.0.1:1/maps/',
    defaultSecret: 'secret',
    isIngesting: () => state.isIngesting,
    inTurn: (work) => work(),
  });
  async function node(changes = {}, catalog = site.catalog) {
    const watcher = new Watcher(await watchOf(changes), contextOf(catalog));
    await watcher.start();
    return watcher;
  }
  /** The receiver that some watches share. */
  async function sender(changes = [{}], catalog = site.catalog) {
    const watches = [];
    for (const one of changes) watches.push(await watchOf(one));
    const [[id, sharing]] = watchesByReceiver(watches);
    const receiver = new Receiver(id, sharing, contextOf(catalog));
    await receiver.start();
    return receiver;
  }
  const timeOf = (minute) => new Date(NOON + minute * 60_000).toISOString();
  /** `cells` has a digit for each. */
  async function add(minute, cells, units = 'K') {
    const bytes = await floatTiff(Float32Array.from(cells, Number), { transform: [10, 1, 0, 1, 0, -1], units });
    const path = site.write(`${minute}.tif`, bytes);
    const { failures } = await archive.ingest(path, { layer: 'a', time: timeOf(minute) });
    if (failures.length > 0) throw new Error(JSON.stringify(failures));
  }
  const remove = (minute) => archive.remove('a', { from: timeOf(minute), to: timeOf(minute + 1), yes: true });
  const matches = async () =>
    (await site.catalog.eventsAfter(0, 99_999)).filter(({ type }) => type === 'match').map(({ data }) => data);
  const alerts = async () => (await matches()).map(briefly);
  return { site, node, sender, add, remove, matches, alerts, state, log };
}

/** A match as its minute, and the first column of each region. */
export const briefly = ({ time, regions }) => [
  (Date.parse(time) - NOON) / 60_000,
  ...regions.map(({ window }) => window[0]),
];
