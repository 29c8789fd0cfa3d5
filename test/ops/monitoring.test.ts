import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { ageLimitMs } from '../../src/daemon/layer-ages.js';
import { describeWith, program } from '../support/needs.js';
import { launchServer, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { makeSite } from '../support/site.js';
import { nameAt, TIME_PATTERN, tinyTiff } from '../support/tiny-tiff.js';

const at = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const read = (path) => readFileSync(at(path), 'utf8');
const rules = parse(read('ops/prometheus/alerts.yml')).groups.flatMap((group) => group.rules);
const headers = { authorization: 'Bearer secret' };

function expectAccepted(args, input?) {
  const { status, stdout, stderr } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
}

it('gives every alert a runbook entry and a rule test', () => {
  for (const { alert } of rules) {
    expect(read('docs/monitoring.md')).toContain(`### ${alert}\n`);
    expect(read('test/ops/alerts.test.yml')).toContain(`- alertname: ${alert}\n`);
  }
});

/** In minutes: the step of each shipped pipeline's scans, and about how long after its time a scan is found. */
const FEEDS = {
  'deep-convection': [5, 4],
  fire: [5, 4],
  fog: [5, 4],
  'full-disk-sqs': [10, 15],
  'goes-east': [5, 4],
  colorado: [5, 4],
  'goes-west-mesoscale': [1, 1],
  hrrr: [60, 0],
  'local-folder': [1440, 600],
  mrms: [2, 3],
};

/** A feed that is healthy for six steps or more, with every other scan a little late, and then stops. */
function staleTest(layer, [step, delay]) {
  const scans = Array.from({ length: Math.max(6, 60 / step) }, (_, i) => ({
    time: i * step,
    delay: delay + (i % 2) * Math.min(step - 1, 8),
  }));
  const limit = ageLimitMs(scans.slice(-9).map((scan) => ({ time: 60_000 * scan.time, delayMs: 60_000 * scan.delay })));
  const nextDue = scans.length * step + delay;
  const end = nextDue + Math.max(35, step + 15);
  const ages = Array.from(
    { length: end + 1 },
    (_, now) => 60 * (now - (scans.findLast((scan) => scan.time + scan.delay <= now)?.time ?? now)),
  );
  const labels = `{job="isoquad",layer="${layer}"}`;
  const firing = {
    exp_labels: { job: 'isoquad', layer, severity: 'warning' },
    exp_annotations: { summary: `${layer} is overdue for a new scene` },
  };
  return {
    interval: '1m',
    input_series: [
      { series: `isoquad_layer_age_seconds${labels}`, values: ages.join(' ') },
      { series: `isoquad_layer_age_limit_seconds${labels}`, values: `${limit / 1000}+0x${end}` },
    ],
    promql_expr_test: [
      {
        expr: `count_over_time(ALERTS{alertname="IsoquadLayerStale"}[${nextDue}m])`,
        eval_time: `${nextDue}m`,
        exp_samples: [],
      },
    ],
    alert_rule_test: [{ alertname: 'IsoquadLayerStale', eval_time: `${end}m`, exp_alerts: [firing] }],
  };
}

it("gives each layer an age limit from its scans' step and delay, which outlasts the scans", async () => {
  const site = await makeSite();
  const [HOUR, now] = [3_600_000, 1000 * Math.floor(Date.now() / 1000)];
  const times = {
    hourly: [4, 3, 1, 0].map((back) => now - (back + 2) * HOUR),
    terrain: [now],
    old: [1e12, 1e12 + HOUR],
  };
  for (const [layer, all] of Object.entries(times))
    for (const time of all) site.write(nameAt(time, layer), tinyTiff(1));
  const layers = Object.keys(times).map((name) => ({ name, match: `${name}_*` }));
  const daemon = await site.daemon({ source: { url: site.incoming, timePattern: TIME_PATTERN }, layers });
  await until(async () => (await site.catalog.lastEventSequence()) === 7);
  const limit = (layer) => daemon.metric('layer_age_limit_seconds', { layer });
  const { origin } = await site.catalog.revisions.visibleAt('hourly', now - 2 * HOUR);
  const expected = [(4 * HOUR + 300_000 + origin.seen - now) / 1000, Infinity, Infinity];
  expect([await limit('hourly'), await limit('terrain'), await limit('old')]).toEqual(expected);
  await site.catalog.revisions.expire(await site.catalog.revisions.oldest('test', now - 2 * HOUR, 9), 'test');
  expect(await limit('hourly')).toBe(expected[0]);
});

describeWith([program('promtool')], 'the stale-layer alert', () => {
  it('is quiet while each shipped pipeline is healthy, and fires once its feed has stopped', () => {
    expect(
      Object.keys(FEEDS)
        .map((name) => `${name}.yaml`)
        .sort(),
    ).toEqual(readdirSync(at('pipelines')).sort());
    const folder = scratch();
    const stale = rules.filter(({ alert }) => alert === 'IsoquadLayerStale');
    writeFileSync(join(folder, 'rules.yml'), stringify({ groups: [{ name: 'stale', rules: stale }] }));
    const tests = Object.entries(FEEDS).map(([name, feed]) => staleTest(name, feed));
    writeFileSync(join(folder, 'tests.yml'), stringify({ rule_files: ['rules.yml'], tests }, { lineWidth: 0 }));
    expectAccepted(['test', 'rules', join(folder, 'tests.yml')]);
  });
});

describeWith([program('prometheus'), program('promtool')], 'Prometheus', () => {
  const folder = scratch();
  const receiver = createServer((_, response) => response.end());
  let [daemon, prometheus, api] = [];

  beforeAll(async () => {
    mkdirSync(join(folder, 'in'));
    await once(receiver.listen(0, '127.0.0.1'), 'listening');
    const watches = [{ name: 'any', layer: 'scan', min: 0, webhook: `http://127.0.0.1:${receiver.address().port}/` }];
    const pipeline = { name: 'feed', source: { url: 'in', poll: '200ms' }, watches };
    writeFileSync(join(folder, 'feed.yaml'), stringify(pipeline));
    daemon = await launchServer(['run', join(folder, 'feed.yaml'), '--data', join(folder, 'data'), '--workers', '1'], {
      ISOQUAD_TOKEN: 'secret',
    });
    const config = parse(read('ops/prometheus/prometheus.yml'));
    config.global.scrape_interval = '500ms';
    config.scrape_configs[0].static_configs[0].targets = [new URL(daemon.url).host];
    config.scrape_configs[0].authorization.credentials_file = 'token';
    writeFileSync(join(folder, 'token'), 'secret');
    writeFileSync(join(folder, 'prometheus.yml'), stringify(config));
    copyFileSync(at('ops/prometheus/alerts.yml'), join(folder, 'alerts.yml'));
    const flags = ['--config.file=prometheus.yml', '--storage.tsdb.path=tsdb', '--web.listen-address=127.0.0.1:0'];
    prometheus = spawn('prometheus', flags, { cwd: folder });
    let log = '';
    prometheus.stderr.on('data', (text) => {
      log += text;
    });
    const address = await until(() => /Server is ready/.test(log) && /"Listening on".* address=(\S+)/.exec(log)?.[1]);
    api = async (path, query) =>
      (await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(query)}`)).json()).data;
  });

  afterAll(async () => {
    if (prometheus?.kill('SIGKILL')) await once(prometheus, 'close');
    await daemon?.stop();
    receiver.close();
  });

  it('accepts the scrape config and the rules, and the rules pass their tests', () => {
    expectAccepted(['check', 'config', '--syntax-only', at('ops/prometheus/prometheus.yml')]);
    expectAccepted(['check', 'rules', at('ops/prometheus/alerts.yml')]);
    expectAccepted(['test', 'rules', at('test/ops/alerts.test.yml')]);
  });

  it('gets a number from the daemon for every expression of the dashboard and every series of the alerts', async () => {
    const { panels } = JSON.parse(read('ops/grafana/dashboards/isoquad.json'));
    const charted = panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
    const watched = rules.flatMap(({ expr }) => expr.match(/\b(isoquad_\w+|up\b)(\{[^}]*\})?/g));
    // No query has failed here.
    const expressions = [...charted, ...watched.filter((series) => !series.includes('5..'))].map((text) =>
      text.replaceAll('$__rate_interval', '2m').replaceAll('$instance', '.*'),
    );
    expect(charted.length).toBeGreaterThan(10);
    await until(async () => (await api('query', { query: 'isoquad_scene_lag_seconds_count' })).result.length > 0);
    writeFileSync(join(folder, 'in', 'scan.tif'), tinyTiff(1));
    // A layer of one scene has no limit.
    const LIMIT = 'isoquad_layer_age_limit_seconds';
    const empty = async () => {
      await (await fetch(`${daemon.url}/v1/count?layer=scan`, { headers })).text();
      const answers = await Promise.all(expressions.map((query) => api('query', { query })));
      return expressions.filter(
        (_, i) =>
          !answers[i]?.result.some(
            ({ value }) => (value[1] === '+Inf' && expressions[i] === LIMIT) || Number.isFinite(Number(value[1])),
          ),
      );
    };
    await expect.poll(empty, { timeout: 80_000, interval: 500 }).toEqual([]);
  });

  it('finds no fault in /metrics', async () => {
    expectAccepted(['check', 'metrics'], await (await fetch(`${daemon.url}/metrics`, { headers })).text());
  });
});
