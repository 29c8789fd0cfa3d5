import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { describe, expect, it } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/config/limits.js';
import { loadPipelines } from '../../src/pipeline/rules/definition.js';
import { readWatches } from '../../src/watches/definition.js';
import { floatTiff } from '../support/float-tiff.js';
import { isoquad, launchServer, until } from '../support/processes.js';
import { makeSite } from '../support/site.js';
import { receiver } from '../support/webhook.js';

async function watched(watch) {
  const site = await makeSite();
  const layers = ['c07', 'c14'].map((name) => ({ match: `${name}_*`, name }));
  const file = site.pipelineFile({
    source: { url: site.incoming, poll: '50ms', timePattern: '_{year}{month}{day}{hour}{minute}' },
    layers,
    watches: [watch],
  });
  /** One row of cells, a degree each, from 10 east. */
  async function drop(layer, minute, ...values) {
    const bytes = await floatTiff(Float32Array.from(values), { transform: [10, 1, 0, 1, 0, -1] });
    const before = await site.catalog.lastEventSequence();
    site.write(`${layer}_2024060112${minute}.tif`, bytes);
    await until(async () => (await site.catalog.eventsAfter(before, 9)).some(({ data }) => data.layer === layer));
  }
  const caughtUp = () =>
    until(
      async () => (await site.catalog.ledger.cursor('watch test/fire')) === (await site.catalog.lastEventSequence()),
    );
  const matches = async () =>
    (await site.catalog.eventsAfter(0, 999)).filter(({ type }) => type === 'match').map(({ data }) => data);
  return {
    site,
    file,
    drop,
    caughtUp,
    matches,
    start: () => launchServer(['run', file, '--data', site.settings.data, '--workers', '1', '--query-threads', '1']),
  };
}

const FIRE = { name: 'fire', where: 'c07 >= 320 and c07 - c14 >= 10' };

describe('a watch', () => {
  it('runs once all layers of a scan are in, matches once, and signs what it sends', async () => {
    const hook = await receiver();
    const { site, drop, caughtUp, matches, start } = await watched({
      ...FIRE,
      bbox: [10, 0, 13, 1],
      webhook: hook.url,
    });
    const daemon = await start();
    await drop('c07', '00', 300, 330, 340, 400);
    await drop('c14', '05', 300, 300, 300, 300);
    await drop('c07', '05', 300, 300, 300, 400);
    await caughtUp();
    expect(await matches()).toEqual([]);

    await drop('c14', '00', 300, 300, 300, 300);
    const [{ headers, body, match }] = await until(() => hook.calls.length > 0 && hook.calls);
    const time = '2024-06-01T12:00:00.000Z';
    expect(match).toMatchObject({
      watch: 'fire',
      pipeline: 'test',
      time,
      scenes: { c07: time, c14: time },
      count: 2,
      total: 1,
    });
    expect(match.regions).toMatchObject([{ cells: 2, max: 340, centroid: [12, 0.5] }]);
    const secret = readFileSync(join(site.settings.data, 'webhook-secret'), 'utf8').trim();
    expect(new Webhook(secret).verify(body, headers)).toEqual({ ...match, id: headers['webhook-id'] });

    // A scan that matched raises no second alarm, and one that was clear may still raise its first.
    await drop('c14', '00', 301, 301, 301, 301);
    await drop('c07', '05', 350, 300, 300, 400);
    await until(() => hook.calls.length > 1);
    await caughtUp();
    expect(hook.calls.map((call) => call.match)).toEqual(await matches());
    expect((await matches()).map((one) => one.time.slice(14, 16))).toEqual(['00', '05']);
    const events = await fetch(`${daemon.url}/v1/events?after=0`);
    let stream = '';
    for await (const chunk of events.body) {
      stream += Buffer.from(chunk);
      if (stream.includes(match.id)) break;
    }
    expect(stream).toContain(`event: match\ndata: ${body}\n`);
    expect(await (await fetch(`${daemon.url}/metrics`)).text()).toContain(
      'isoquad_watch_scans_total{pipeline="test",watch="fire",outcome="match"} 2',
    );
    expect(await daemon.stop()).toMatchObject({ code: 0 });
  });

  it('delivers through refusals, redirects and a kill, under one id, and catches up on scans that it missed', async () => {
    let status = 302;
    const hook = await receiver(() => status);
    const secret = 'a secret of some length';
    const { site, drop, start } = await watched({
      name: 'fire',
      layer: 'c07',
      min: 320,
      minAreaKm2: 20_000,
      webhook: hook.url,
      secret,
    });
    const first = await start();
    await drop('c07', '00', 330, 300, 330);
    await drop('c07', '05', 330, 330, 300);
    await until(() => hook.calls.length > 0);
    status = 500;
    await until(() => first.output.stderr.includes('it answered 500'));
    const { stderr } = await first.stop('SIGKILL');
    expect(stderr).not.toMatch(/hush-hush|some length/);

    const path = join(site.incoming, 'c07_202406011205.tif');
    expect(
      await isoquad(['ingest', path, '--layer', 'c07', '--time', '2024-06-01T12:10Z', '--data', site.settings.data]),
    ).toMatchObject({ code: 0 });
    status = 200;
    const second = await start();
    await until(() => hook.taken().length >= 2);
    await second.stop();
    expect(
      hook
        .taken()
        .map(({ match }) => match.time.slice(14, 16))
        .sort(),
    ).toEqual(['05', '10']);
    expect(new Set(hook.calls.map(({ match }) => match.id)).size).toBe(2);
    expect(new Set(hook.calls.map((call) => call.path))).toEqual(new Set(['/hook?key=hush-hush']));
    for (const { body, headers } of hook.calls)
      expect(new Webhook(secret, { format: 'raw' }).verify(body, headers).watch).toBe('fire');
  });

  it('takes an older scene within its tolerance', async () => {
    const { drop, caughtUp, matches, start } = await watched({ ...FIRE, tolerance: '10m' });
    const daemon = await start();
    await drop('c07', '05', 330);
    await drop('c07', '20', 330);
    await drop('c14', '00', 300);
    await caughtUp();
    await daemon.stop();
    expect((await matches()).map(({ scenes }) => scenes)).toEqual([
      { c07: '2024-06-01T12:05:00.000Z', c14: '2024-06-01T12:00:00.000Z' },
    ]);
  });

  it('passes over scans older than maxAge', async () => {
    const { drop, caughtUp, matches, start } = await watched({ name: 'fire', where: 'c07 > 0', maxAge: '1h' });
    const daemon = await start();
    await drop('c07', '05', 330);
    await caughtUp();
    await daemon.stop();
    expect(await matches()).toEqual([]);
  });
});

describe('a faulty watch', () => {
  it.each([
    ['where: c07 >', /a\.yaml:5:12: watches\[0\]\.where is not usable\. where, column 6/],
    ['where: C07 > 1', /small letters/],
    ['min: 3', /No layer is named/],
    ['were: c07 > 1', /a\.yaml:5:5: .*Did you mean "where"/],
    ['where: c07 > 1\n    bbox: [1, 2, 3]', /a\.yaml:6:11: .*west,south,east,north/],
    ['where: c07 > 1\n    geometry: absent.geojson', /cannot be read as GeoJSON/],
    ['where: c07 > 1\n    webhook: file:///hush', /must be an http/],
    ['where: c07 > 1\n    webhook: http://127.0.0.1/\n    secret: hush', /secret must be at least 16/],
    ['where: c07 > 1\n  - {name: w, layer: c07}', /name of an earlier watch/],
  ])('is refused with its place: %s', async (lines, message) => {
    const file = join((await makeSite()).root, 'a.yaml');
    writeFileSync(file, `name: a\nsource: {url: .}\nwatches:\n  - name: w\n    ${lines}\n`);
    const pipelines = await loadPipelines([file]);
    expect(() => readWatches(pipelines, DEFAULT_LIMITS)).toThrow(message);
  });

  it('fails validate', async () => {
    const { file } = await watched({ name: 'w', where: 'c07 >' });
    expect(await isoquad(['validate', file])).toMatchObject({ code: 2, stdout: '' });
  });
});
