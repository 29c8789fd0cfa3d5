import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { describeWith, program } from '../support/needs.js';
import { launchServer, until } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff } from '../support/tiny-tiff.js';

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
    const empty = async () => {
      await (await fetch(`${daemon.url}/v1/count?layer=scan`, { headers })).text();
      const answers = await Promise.all(expressions.map((query) => api('query', { query })));
      return expressions.filter((_, i) => !answers[i]?.result.some(({ value }) => Number.isFinite(Number(value[1]))));
    };
    await expect.poll(empty, { timeout: 80_000, interval: 500 }).toEqual([]);
  });

  it('finds no fault in /metrics', async () => {
    expectAccepted(['check', 'metrics'], await (await fetch(`${daemon.url}/metrics`, { headers })).text());
  });
});
