import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { openSqlite } from '../../src/catalog/sql/sqlite.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';
import { isoquad, launch, launchServer, until } from '../support/processes.js';
import { random } from '../support/rasters.js';
import { makeSite } from '../support/site.js';
import { receiver } from '../support/webhook.js';
import { movableClock, stepped } from './stepped.js';

const NEW = { where: 'a > 0', notify: 'new' };

describe('notify: new', () => {
  it('alerts once for a fire that moves and flickers, through restarts, and again after maxGap', async () => {
    const { node, add, alerts } = await stepped(NEW);
    await node();
    const scans = { 0: '11000000', 10: '01100000', 20: '00000000', 40: '00110001', 50: '00011001', 85: '00001000' };
    for (const [minute, cells] of Object.entries(scans)) {
      await add(Number(minute), cells);
      await (await node()).follow();
    }
    expect(await alerts()).toEqual([
      [0, 0],
      [40, 7],
      [85, 4],
    ]);
  });

  it('alerts once for a backlog that is read newest first, by two nodes at once', async () => {
    const { node, add, alerts } = await stepped(NEW);
    const nodes = [await node(), await node()];
    for (let step = 6; step >= 0; step--) {
      await add(20 * step, `${'0'.repeat(step)}11`.padEnd(8, '0'));
      if (step % 3 === 0) await Promise.all(nodes.map((watcher) => watcher.follow()));
    }
    expect(await alerts()).toEqual([[120, 6]]);
  });
});

describe('notify: new forgets a corrupt scan that matched everywhere', () => {
  async function afterCorruptScan(definition = NEW) {
    const world = await stepped(definition);
    const watcher = await world.node();
    const scan = (minute, cells) => world.add(minute, cells).then(() => watcher.follow());
    await scan(0, '11111111');
    return { ...world, watcher, scan };
  }

  it('once it is replaced', async () => {
    const { scan, alerts } = await afterCorruptScan();
    await scan(0, '00000000');
    await scan(5, '00110000');
    expect(await alerts()).toEqual([
      [0, 0],
      [5, 2],
    ]);
  });

  it('and reports the storm that its replacement shows, once and under an id of its own', async () => {
    const { scan, alerts, matches } = await afterCorruptScan();
    await scan(0, '00110000');
    await scan(5, '00011000');
    await scan(0, '00110000');
    expect(await alerts()).toEqual([
      [0, 0],
      [0, 2],
    ]);
    expect(new Set((await matches()).map(({ id }) => id)).size).toBe(2);
  });

  it('once it is removed, and reports the storm that it had silenced long before', async () => {
    const { scan, alerts, remove, node } = await afterCorruptScan();
    for (const minute of [20, 40, 60]) await scan(minute, '00110000');
    await remove(0);
    for (let restart = 0; restart < 2; restart++) await (await node()).follow();
    await scan(80, '00110000');
    expect(await alerts()).toEqual([
      [0, 0],
      [20, 2],
    ]);
  });

  it('also in the later scans that looked back at it', async () => {
    const wait = movableClock();
    const { add, remove, watcher, alerts } = await afterCorruptScan({ ...NEW, where: 'max(a, 15m) > 0' });
    const settle = () =>
      watcher
        .follow()
        .then(() => wait(3000))
        .then(() => watcher.follow());
    await add(10, '00000000').then(settle);
    const before = await alerts();
    await remove(0).then(settle);
    await add(20, '00000110').then(settle);
    expect([before, await alerts()]).toEqual([
      [[0, 0]],
      [
        [0, 0],
        [20, 5],
      ],
    ]);
  });

  it('but repeats no alert when sound scans are ingested again, or expire', async () => {
    const { node, add, alerts, site } = await stepped(NEW);
    const watcher = await node();
    for (const [minute, cells] of [
      [0, '11000000'],
      [10, '01100011'],
      [20, '00110011'],
      [0, '11100000'],
      [10, '01100011'],
    ])
      await add(minute, cells).then(() => watcher.follow());
    const { revisions } = site.catalog;
    expect(await revisions.expire(await revisions.oldest('', Date.now(), 9), '')).toBe(3);
    await add(30, '00011011').then(() => watcher.follow());
    expect(await alerts()).toEqual([
      [0, 0],
      [10, 6],
    ]);
  });
});

describe('a watch', () => {
  it('gives the event loop a turn between the scans of a backlog', async () => {
    let [turn, isCounting] = [0, true];
    const count = () => isCounting && setImmediate(() => count(turn++));
    const turns = new Set();
    // It answers at once, as the real one does from its cache.
    const engine = () => ({ perform: async () => void turns.add(turn) });
    const { node, add } = await stepped({ where: 'a > 5' }, { engine });
    const watcher = await node();
    for (let minute = 0; minute < 5; minute++) await add(minute, '01');
    count();
    await watcher.follow();
    isCounting = false;
    expect(turns.size).toBe(5);
  });

  it('that looks back waits for the scans before, although they come last', async () => {
    const { node, add, alerts, state, site } = await stepped({ where: 'a > 0 and count(a > 0, 30m) == 1' });
    const watcher = await node();
    state.isIngesting = true;
    for (const [minute, cells] of [
      [20, '110'],
      [10, '100'],
      [0, '000'],
    ]) {
      await add(minute, cells);
      await watcher.follow();
      if (minute === 20) await sleep(1100).then(() => watcher.follow());
    }
    expect([await alerts(), await site.catalog.ledger.cursor('watch test/w')]).toEqual([[], 0]);
    state.isIngesting = false;
    await until(async () => (await watcher.follow()) && (await alerts()).length === 2);
    expect(await alerts()).toEqual([
      [10, 0],
      [20, 1],
    ]);
  });

  it('runs once the prev that it lacked has come', async () => {
    const { node, add, alerts, site } = await stepped({ where: 'a - prev(a, 15m) >= 5' });
    const watcher = await node();
    const caughtUp = () =>
      until(
        async () =>
          (await watcher.follow()) &&
          (await site.catalog.ledger.cursor('watch test/w')) === (await site.catalog.lastEventSequence()),
      );
    await add(15, '09');
    await caughtUp();
    await add(0, '00');
    await caughtUp();
    expect(await alerts()).toEqual([[15, 1]]);
  });

  it('misses no scan whose event is no longer kept', async () => {
    const { node, add, alerts, site } = await stepped({ where: 'a > 0' });
    const watcher = await node();
    for (const minute of [0, 1, 2]) await add(minute, '01');
    const database = await openSqlite(join(site.settings.data, 'catalog.db'));
    await database.transaction((sql) => sql.query('DELETE FROM events WHERE sequence < 3'));
    await database.close();
    await watcher.follow();
    expect(await alerts()).toEqual([
      [0, 1],
      [1, 1],
      [2, 1],
    ]);
  });

  it('alerts on a match that is too large to outline, and says that the units changed', async () => {
    const { node, add, matches } = await stepped(NEW, { limits: { regionRuns: 2 } });
    const watcher = await node();
    await add(0, '00000');
    await add(5, '10101', 'degC');
    await watcher.follow();
    expect(await matches()).toMatchObject([
      {
        count: 3,
        total: null,
        regions: [],
        warnings: [/regionRuns/, /from K to degC/].map((one) => expect.stringMatching(one)),
      },
    ]);
  });

  it('sends Slack a sentence with its text escaped, and shows a webhook that keeps refusing', async () => {
    let status = 400;
    const hook = await receiver(() => status);
    const { node, add, site, sender } = await stepped({ ...NEW, format: 'slack', webhook: hook.url });
    const watcher = await node();
    await add(0, '0350', '<!channel>');
    await watcher.follow();
    const chat = await sender();
    for (let i = 0; i < 3; i++) await site.catalog.matches.hasten().then(() => chat.deliver());
    expect(hook.calls[0].match).toEqual({
      text:
        'w (test) found 1 new region at 2024-06-01 12:00 UTC where a &gt; 0. It covers 24,620 km² at 0.50°N 12.00°E, with values from 3 to 5 &lt;!channel&gt;. ' +
        '<http://127.0.0.1:1/maps/#layer=a&amp;where=a%20%3E%200&amp;time=2024-06-01T12%3A00%3A00.000Z&amp;at=12%2C0.5%2C7|Open the map>',
    });
    const { stdout } = await isoquad(['failures', '--data', site.settings.data]);
    expect(stdout).toMatch(/webhook of test\/w +3 .*it answered 400/);
    status = 200;
    await site.catalog.matches.hasten().then(() => chat.deliver());
    expect(await site.catalog.failures(9)).toEqual([]);
  });
});

it('validate sends a marked trial message, and warns of a misspelt layer', async () => {
  const [good, bad, site] = [
    await receiver(),
    await receiver(() => ({ status: 404, body: 'no_service' })),
    await makeSite(),
  ];
  const watches = [
    { name: 'chat', where: 'cloud_top < 220', format: 'slack', webhook: good.url },
    { name: 'plain', where: 'cloudtop < 220', webhook: bad.url },
  ];
  const file = site.pipelineFile({ source: { url: site.incoming }, layers: [{ name: 'cloud_top' }], watches });
  const { code, stdout, stderr } = await isoquad(['validate', file, '--test-webhooks', '--data', site.settings.data]);
  expect([code, good.calls[0].match.text, bad.calls[0].match.test]).toEqual([
    1,
    expect.stringMatching(/^This is a test/),
    true,
  ]);
  expect(stdout).toContain('test/chat took a trial message');
  expect(stderr).toMatch(
    /"cloudtop", which is no layer.*Did you mean "cloud_top".*test\/plain did not take.*404 "no_service"/s,
  );
  expect(stdout + stderr).not.toContain('hush');
});

it('a webhook is reached through the proxy that the environment names', async () => {
  const [hook, proxy, site] = [await receiver(), await receiver(), await makeSite()];
  const watches = [{ name: 'chat', where: 'ir < 220', webhook: hook.url }];
  const file = site.pipelineFile({ source: { url: site.incoming }, watches });
  const env = { http_proxy: new URL(proxy.url).origin, no_proxy: '', NO_PROXY: '' };
  expect((await isoquad(['validate', file, '--test-webhooks', '--data', site.settings.data], env)).code).toBe(0);
  expect([hook.calls, proxy.calls.map(({ path }) => path)]).toEqual([[], [hook.url]]);
});

describeWith([sharedData()], 'a daemon that is killed at random over real infrared scenes', () => {
  it('loses no alert, and repeats one only under the same id', async () => {
    const folder = join(SHARED, 'sequence/mergir');
    async function alertsWith(next) {
      const [site, hook] = [await makeSite(), await receiver()];
      const watch = { name: 'storm', where: 'ir < 241', minCells: 50, notify: 'new', maxGap: '1h', webhook: hook.url };
      const file = site.pipelineFile({
        source: { url: site.incoming, poll: '50ms', stillFor: '0s' },
        layers: [{ name: 'ir' }],
        watches: [watch],
      });
      const args = ['run', file, '--data', site.settings.data, '--workers', '1', '--query-threads', '0'];
      let daemon = await launchServer(args);
      for (const [hour, name] of readdirSync(folder).sort().entries()) {
        copyFileSync(join(folder, name), join(site.incoming, name));
        if (next && hour % 2 === 0) {
          await sleep(700 * next());
          await daemon.stop('SIGKILL');
          daemon = launch([...args, '--port', '0']);
        }
        await until(async () => (await site.scenes('ir')).length > hour);
      }
      await until(
        async () => (await site.catalog.ledger.cursor('watch test/storm')) === (await site.catalog.lastEventSequence()),
      );
      await until(async () => (await site.catalog.matches.undelivered('test/storm')) === 0);
      await daemon.stop();
      return [...new Set(hook.calls.map(({ headers, body }) => `${headers['webhook-id']} ${body}`))].sort();
    }
    const [calm, killed] = await Promise.all([alertsWith(undefined), alertsWith(random(3))]);
    expect(calm.length).toBeGreaterThan(5);
    expect(killed).toEqual(calm);
  });
});
