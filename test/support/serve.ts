import { pino } from 'pino';
import { Registry } from 'prom-client';
import { afterAll, onTestFinished } from 'vitest';
import { MemoryArchive } from '../../src/archive/memory-archive.js';
import { DEFAULT_LIMITS } from '../../src/config/limits.js';
import { startServer } from '../../src/server/server.js';
import { fullDisk, memoryWorld, rasterOf } from './memory-world.js';
import { withThreads } from './plain-regions.js';

/** A server in this process, over a `memoryWorld` with one small layer. It lasts for one test. */
export async function serve({ limits = {}, threads = 0, onFinished = onTestFinished, ...options } = {}) {
  const world = memoryWorld({ limits });
  world.add(
    'a',
    rasterOf(40, 40, (col, row) => col + row),
    { place: fullDisk(40), units: 'K' },
  );
  const engine = threads > 0 ? await withThreads(world, threads, limits) : world.engine;
  const scenes = Object.assign(new MemoryArchive(), { all: world.all });
  const [log, events] = [[], []];
  const activity = {
    eventsAfter: async (after) => events.slice(after),
    lastEventSequence: async () => events.length,
    failures: async () => [{ source: 'x.nc', reason: 'empty', attempts: 1 }],
  };
  const server = await startServer({
    ...{
      engine,
      scenes,
      activity,
      registry: new Registry(),
      logger: pino({}, { write: (line) => log.push(line) }),
    },
    ...{
      host: '127.0.0.1',
      port: 0,
      public: false,
      cors: [],
      ready: async () => true,
      limits: { ...DEFAULT_LIMITS, ...limits },
    },
    ...options,
  });
  onFinished(async () => {
    await server.close();
    await engine.close();
  });
  const call = (path, init) => fetch(server.url + path, init);
  const json = async (path, init) => (await call(path, init)).json();
  const metric = async (name) =>
    Number(
      (await (await call('/metrics')).text())
        .split('\n')
        .find((line) => line.startsWith(`${name} `))
        ?.split(' ')[1],
    );
  /** Holds every read of the store until the returned function is called. */
  function stall() {
    const { read } = world.store;
    const signals = [];
    let release = () => {};
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    world.store.read = (key, ranges, signal) => signals.push(signal) && gate.then(() => read(key, ranges));
    return { release, signals };
  }
  return { world, engine, scenes, server, call, json, metric, stall, log, events };
}

/** As `serve`, for the tests of a file that change nothing in it. The result starts it at its first call. */
export function sharedServer(options = {}, prepare = (_served) => {}) {
  const stops = [];
  afterAll(() => Promise.all(stops.map((stop) => stop())));
  let started;
  return () => {
    started ??= serve({ ...options, onFinished: (stop) => stops.push(stop) }).then((served) => {
      prepare(served);
      return served;
    });
    return started;
  };
}
