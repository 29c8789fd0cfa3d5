import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Catalog } from '../../src/catalog/catalog.js';
import { openSqlite } from '../../src/catalog/sql/sqlite.js';
import { IsoquadError } from '../../src/errors/errors.js';
import { makeDatabase } from '../cluster/servers.js';
import { describeWith, service } from '../support/needs.js';
import { isoquad, launchServer, until } from '../support/processes.js';
import { random } from '../support/rasters.js';
import { receiver } from '../support/webhook.js';
import { briefly, movableClock, stepped } from './stepped.js';

const NEW = { where: 'a > 0', notify: 'new' };
const tooSlow = () => new IsoquadError('limit', 'query-too-slow', 'The query ran for too long.');

/** An engine whose queries fail while `faultOf` gives an error for their parameters. */
const failing = (faultOf) => (real) => {
  let fault;
  return {
    perform(task, input, signal) {
      fault = faultOf(input.given);
      return fault ? Promise.reject(fault) : real.perform(task, input, signal);
    },
    // The count that a watch falls back on.
    json: (...call) => (fault ? Promise.reject(fault) : real.json(...call)),
  };
};

function failedScans(flagsOf) {
  it.each([
    ['a time limit', tooSlow],
    ['an outage', () => new IsoquadError('unavailable', 'memory-busy', 'No memory.')],
    ['a bug', () => new RangeError('Array buffer allocation failed')],
  ])(
    'is examined again after %s, ever more rarely and through a restart, and holds up no other',
    async (_, errorOf) => {
      const wait = movableClock(true);
      let [isFailing, tries] = [true, 0];
      const engine = failing(({ time }) => isFailing && time.includes('12:00') && ++tries && errorOf());
      const { node, add, alerts, site } = await stepped(
        { ...NEW, maxAge: '5000w' },
        { engine, flags: await flagsOf() },
      );
      const watcher = await node();
      await add(0, '1100001');
      await add(5, '0110000');
      await watcher.follow();
      for (let second = 0; second < 8; second++) await watcher.retry().then(() => wait(1000));
      expect([tries, await alerts()]).toEqual([4, [[5, 1]]]);
      const reason = `The scan of 2024-06-01T12:00:00.000Z could not be examined. ${errorOf().message}`;
      expect(await site.catalog.failures(9)).toEqual([{ source: 'watch test/w', retrying: true, attempts: 4, reason }]);

      isFailing = false;
      wait(60_000);
      await (await node({ maxAge: '1h' })).retry();
      // The storm that both scans show has been reported. The other has not.
      expect([await alerts(), await site.catalog.failures(9)]).toEqual([
        [
          [5, 1],
          [0, 6],
        ],
        [],
      ]);
    },
  );

  it('is given up, with an error in the log, only once it is removed', async () => {
    const hook = await receiver();
    const engine = failing(({ time }) => isThere && time.includes('12:05') && tooSlow());
    let isThere = true;
    const world = await stepped({ ...NEW, webhook: hook.url }, { engine, flags: await flagsOf() });
    const { node, sender, add, remove, site, log } = world;
    const watcher = await node();
    for (const minute of [0, 5, 10]) await add(minute, '01').then(() => watcher.follow());
    for (const minute of [0, 5]) await remove(minute);
    isThere = false;
    await site.catalog.matches.hasten();
    await watcher.retry();
    await (await node()).follow();
    const chat = await sender();
    for (let turn = 0; turn < 3; turn++) await chat.deliver();
    expect(log).toContainEqual(expect.stringMatching(/never examined 2024-06-01T12:05/));
    expect([hook.calls.map(({ match }) => briefly(match)), await site.catalog.failures(9)]).toEqual([
      [
        [0, 1],
        [10, 1],
      ],
      [],
    ]);
  });
}

describe('a scan that failed', () => {
  failedScans(() => ({}));

  it('to be grouped in time is tried again, and at last reported ungrouped', async () => {
    const engine = (real) => ({ json: (...call) => real.json(...call), perform: () => Promise.reject(tooSlow()) });
    const { node, add, matches, site } = await stepped(NEW, { engine });
    const watcher = await node();
    await add(0, '0110').then(() => watcher.follow());
    expect(await matches()).toEqual([]);
    for (let i = 0; i < 2; i++) await site.catalog.matches.hasten().then(() => watcher.retry());
    expect(await matches()).toMatchObject([{ count: 2, total: null }]);
  });

  it('on a damaged tile shows in failures and the metrics, and alerts once the tile is sound', async () => {
    const { node, add, alerts, site } = await stepped(NEW);
    await node({ name: 'former' }).then(() => node());
    await add(0, '0110');
    const tile = join(site.settings.data, 'store', (await site.catalog.sceneAt('a')).tiles[0].key);
    const sound = readFileSync(tile);
    writeFileSync(
      tile,
      sound.map((byte) => ~byte),
    );
    await (await node({ name: 'former' })).follow();
    const file = site.pipelineFile({ source: { url: join(site.root, 'none') }, watches: [{ name: 'w', ...NEW }] });
    const data = ['--data', site.settings.data];
    const daemon = await launchServer(['run', file, ...data, '--workers', '1', '--query-threads', '0']);
    const sources = async () => (await daemon.get('/v1/failures')).failures.map(({ source }) => source).join();
    const unexamined = async () =>
      /^isoquad_watch_unexamined_scans.* (\d+)$/m.exec(await (await fetch(`${daemon.url}/metrics`)).text())[1];
    await until(async () => (await sources()) === 'watch test/w');
    expect(await unexamined()).toBe('1');
    expect((await isoquad(['failures', ...data])).stdout).toMatch(
      /watch test\/w .*12:00:00.* could not be examined.*damaged/,
    );
    writeFileSync(tile, sound);
    await until(async () => (await sources()) === '');
    expect([await unexamined(), await alerts()]).toEqual(['0', [[0, 1]]]);
    await daemon.stop();
  });
});

describeWith([service('TEST_POSTGRES_URL')], 'a scan that failed, with PostgreSQL', () => {
  failedScans(async () => ({ catalog: await makeDatabase(process.env.TEST_POSTGRES_URL) }));
});

it('no alert is lost, whichever write of a watch fails, before its commit or after it', async () => {
  const wait = movableClock();
  const next = random(Number(process.env.TEST_SEED ?? 22));
  const refusing = new Set();
  const hook = await receiver(({ match }) => (refusing.delete(match.watch) ? 500 : 200));
  let isQueryFailing = false;
  const engine = failing(({ time }) => isQueryFailing && time.includes('12:20') && tooSlow());
  const { node, sender, add, site } = await stepped({ ...NEW, webhook: hook.url }, { engine });
  const database = await openSqlite(join(site.settings.data, 'catalog.db'));
  onTestFinished(() => database.close());

  /** A watch whose write of that number fails. After a failure its process may go on, or start again. */
  async function subject(name, failingWrite, isCommitted) {
    let [writes, parts] = [0, undefined];
    const catalog = new Catalog({
      query: (...call) => database.query(...call),
      async transaction(work) {
        if (++writes !== failingWrite) return database.transaction(work);
        if (isCommitted) await database.transaction(work);
        throw new Error('the disk is full');
      },
    });
    async function step(take) {
      try {
        parts ??= {
          watcher: await node({ name }, catalog),
          chat: await sender([{ name, webhook: `${hook.url}${name}` }], catalog),
        };
        await take(parts);
      } catch (error) {
        if (error.message !== 'the disk is full') throw error;
        if (next() < 0.5) parts = undefined;
        await step(take);
      }
    }
    refusing.add(name);
    await step(() => {});
    return { name, step, writes: () => writes };
  }
  const WRITES = 32;
  const subjects = [await subject('sound', 0)];
  for (let write = 1; write <= WRITES; write++) subjects.push(await subject(`write${write}`, write, next() < 0.5));
  const all = async (take) => {
    for (const { step } of subjects) await step(take);
  };

  // A corrupt scan silences a storm until it is replaced, and the scan of another storm fails once.
  for (const [minute, cells] of [
    [0, '11111000'],
    [10, '01100000'],
    [20, '00110001'],
  ])
    await add(minute, cells);
  isQueryFailing = true;
  await all(({ watcher }) => watcher.follow());
  wait(600_000);
  await all(({ watcher }) => watcher.retry());
  isQueryFailing = false;
  await add(0, '00000000');
  await all(({ watcher }) => watcher.follow());
  for (let round = 0; round < 6; round++) {
    wait(600_000);
    await all(({ watcher, chat }) => watcher.retry().then(() => chat.deliver()));
  }

  expect(subjects[0].writes()).toBeLessThanOrEqual(WRITES);
  for (const { name } of subjects) {
    const taken = new Map(
      hook.taken().flatMap(({ match }) => (match.watch === name ? [[match.id, briefly(match)]] : [])),
    );
    // The corrupt scan may be silenced in its turn, and which scan reports a storm depends on the order.
    const storms = [...taken.values()].flatMap(([minute, ...columns]) => (minute > 0 ? columns : []));
    expect([name, storms.map((column) => (column < 7 ? 'west' : 'east')).sort()]).toEqual([name, ['east', 'west']]);
    expect([name, await site.catalog.matches.undelivered(`test/${name}`)]).toEqual([name, 0]);
  }
  expect(await site.catalog.failures(9)).toEqual([]);
});
