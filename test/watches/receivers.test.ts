import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { receiver } from '../support/webhook.js';
import { briefly, movableClock, stepped } from './stepped.js';

/** Two watches that have each matched at some scans, and two nodes that send for both to one address. */
async function sending(answer, { scans = 1, ...definition } = {}) {
  const [wait, hook] = [movableClock(true), await receiver(answer)];
  const world = await stepped({ where: 'a > 0', webhook: hook.url, ...definition });
  const both = [{ name: 'v' }, { name: 'w' }];
  const watchers = [await world.node(both[0]), await world.node(both[1])];
  for (let minute = 0; minute < scans; minute++) {
    await world.add(minute, '01');
    for (const watcher of watchers) await watcher.follow().then(() => wait(1));
  }
  const nodes = [await world.sender(both), await world.sender(both)];
  const began = Date.now();
  /** Lets both nodes try at each step of the clock. */
  async function run(steps, stepMs) {
    for (let step = 0; step < steps; step++)
      await Promise.all(nodes.map((node) => node.deliver())).then(() => wait(stepMs));
  }
  const seconds = () => hook.calls.map(({ at }) => (at - began) / 1000);
  return { ...world, hook, both, run, seconds, failures: () => world.site.catalog.failures(9) };
}

describe('a receiver', () => {
  it('of Slack messages gets one a second from all watches and nodes together', async () => {
    const { run, seconds } = await sending(() => 200, { format: 'slack', scans: 2 });
    await run(20, 250);
    expect(seconds()).toEqual([0, 1, 2, 3]);
  });

  it.each([
    [429, { 'retry-after': '120' }],
    [503, { 'retry-after': 'Sun, 06 Nov 1994 08:51:37 GMT', date: 'Sun, 06 Nov 1994 08:49:37 GMT' }],
    [429, { 'retry-after': 'Sun Nov  6 08:51:37 1994', date: 'Sunday, 06-Nov-94 08:49:37 GMT' }],
  ])(
    'that answers %i with %j is left alone for so long, and then gets every alert in order',
    async (status, headers) => {
      const answers = [{ status, headers }];
      const { run, seconds, hook, failures } = await sending(() => answers.shift() ?? 200);
      await run(1, 30_000);
      expect(await failures()).toMatchObject([
        { retrying: true, reason: expect.stringMatching(/^2 alerts.*wait until/) },
      ]);
      await run(6, 30_000);
      expect(seconds().slice(0, 2)).toEqual([0, 120]);
      expect([hook.taken().map(({ match }) => match.watch), await failures()]).toEqual([['v', 'w'], []]);
    },
  );

  it('that is gone is not tried again, and its alerts wait for a retry or for another address', async () => {
    const { run, hook, failures, site, sender, both, log } = await sending(() => ({
      status: 410,
      body: 'channel_is_archived',
    }));
    await run(5, 86_400_000);
    expect(hook.calls.length).toBe(1);
    const reason = expect.stringMatching(
      /^2 alerts are undelivered because it answered 410 "channel_is_archived"\. Nothing is sent/,
    );
    expect(await failures()).toEqual([{ source: 'webhook of test/v, test/w', attempts: 1, reason }]);
    expect(log).toContainEqual(expect.stringMatching(/is gone.*channel_is_archived/));
    await site.catalog.matches.hasten().then(() => run(5, 86_400_000));
    expect(hook.calls.length).toBe(2);

    const other = await receiver();
    const moved = await sender(both.map((watch) => ({ ...watch, webhook: other.url })));
    for (let turn = 0; turn < 3; turn++) await moved.deliver();
    expect([other.calls.map(({ match }) => match.watch), await failures()]).toEqual([['v', 'w'], []]);
  });

  it('shows in failures after three refusals, though each was of another alert', async () => {
    const { run, hook, failures, log } = await sending(() => ({ status: 403, body: 'action_prohibited' }), {
      scans: 2,
    });
    await run(3, 400);
    expect(new Set(hook.calls.map(({ match }) => match.id)).size).toBe(3);
    expect(await failures()).toMatchObject([
      { attempts: 3, reason: expect.stringMatching(/^4 alerts.*403 "action_prohibited"/) },
    ]);
    expect(log).toContain('Will retry the webhook of test/v: it answered 403 "action_prohibited"');
  });

  it('that always refuses one alert still gets the others, and that one shows', async () => {
    const { run, hook, failures } = await sending(
      ({ match }) => (match.watch === 'v' && briefly(match)[0] === 0 ? 400 : 200),
      { scans: 2 },
    );
    await run(8, 10_000);
    expect([hook.taken().length, await failures()]).toMatchObject([3, [{ source: 'webhook of test/v' }]]);
  });

  it.each([
    ['<!DOCTYPE html><style>p {}</style><pre>Cannot POST /hook?key=hush-hush</pre>', 'Cannot POST /…?key=…-…'],
    ['{"error":"no %2Fhook%3Fkey%3DHUSH-hush"}', '{"error":"no /…?key=…-…"}'],
    ['\u001b[2Jbad\r\n\u202etoken\u0007', 'bad token'],
    ['no '.repeat(500_000), `${'no '.repeat(67).slice(0, 200)}…`],
  ])('has its words shown as short, plain text without its address (%#)', async (body, shown) => {
    const { run, failures, site, log } = await sending(() => ({ status: 410, body }));
    await run(1, 0);
    expect((await failures())[0].reason).toContain(`it answered 410 "${shown}".`);
    const { data } = site.settings;
    const stored = readdirSync(data).filter((name) => name.startsWith('catalog'));
    expect([...log, ...stored.map((name) => readFileSync(join(data, name), 'latin1'))].join()).not.toMatch(/hush/i);
  });
});
