import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { ScanWriter } from '../../../src/daemon/demo/feed.js';
import { describeWith, PYTHON, program, python } from '../../support/needs.js';
import { launchServer, until } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';

const data = scratch();
const sample = join(scratch(), 'sample.nc');
const seen = {};

beforeAll(async () => {
  const demo = await launchServer(['demo', '--data', data], { ISOQUAD_STORE: join(data, 'real-store') });
  await until(() => demo.output.stdout.includes('Ctrl-C'));
  const urls = Array.from(demo.output.stdout.matchAll(/curl '([^']+)'/g), ([, url]) => url);
  seen.answers = await Promise.all(urls.map(async (url) => (await fetch(url)).json()));
  seen.layers = (await demo.get('/v1/layers')).layers;
  const [{ time, sources }] = (await demo.get('/v1/layers/sim_c13/scenes')).scenes;
  copyFileSync(sources[0], sample);
  seen.cold = (await demo.get(`/v1/count?layer=sim_c13&max=235&time=${time}`)).count;
  seen.metrics = await (await fetch(`${demo.url}/metrics`)).text();
  seen.end = await demo.stop('SIGINT');
});

it('prints queries that find storms and fires', () => {
  expect(seen.answers[0].cells).toHaveLength(5);
  expect(seen.answers[1].count).toBeGreaterThan(0);
  expect(seen.end.code).toBe(0);
});

it('says that it is simulated, and keeps apart from real data', () => {
  expect(seen.layers.map(({ name, description }) => [name, description.split(' ')[0]])).toEqual(
    ['07', '13', '14'].map((band) => [`sim_c${band}`, 'Simulated']),
  );
  expect(readdirSync(data)).toEqual(['demo']);
});

describeWith([python('netCDF4')], 'its files', () => {
  it('read the same in netCDF4', () => {
    const script = 'import sys, netCDF4; print((netCDF4.Dataset(sys.argv[1])["CMI"][:] < 235).sum())';
    expect(Number(spawnSync(PYTHON, ['-c', script, sample]).stdout)).toBe(seen.cold);
  });
});

describeWith([program('promtool')], 'its metrics', () => {
  it('pass promtool', () => {
    expect(seen.metrics).toMatch(/isoquad_layer_age_seconds\{layer="sim_c13"\}/);
    expect(spawnSync('promtool', ['check', 'metrics'], { input: seen.metrics, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: '',
    });
  });
});

it("replaces the thread that writes the feed, and with it the library's memory", async () => {
  const [folder, writer, threads] = [scratch(), new ScanWriter(2), []];
  const note = (thread) => threads.push(thread);
  process.on('worker', note);
  for (let scan = 0; scan < 3; scan++) await writer.write(folder, scan * 5000);
  process.off('worker', note);
  expect(threads.map(({ threadId }) => threadId > 0)).toEqual([false, true]);
  await writer.close();
  expect(readdirSync(folder)).toHaveLength(9);
});
