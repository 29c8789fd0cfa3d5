// The product as a user runs it, against answers from netCDF4, GDAL, PROJ and scipy.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { open } from '../../src/index.js';
import { describeWith, program, SHARED, sharedData } from '../support/needs.js';
import { isoquad, launchServer } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

const read = (path) => readFileSync(path, 'utf8');

describeWith([sharedData(), program('gdallocationinfo')], 'real files', () => {
  const rasters = JSON.parse(read(`${SHARED}expected/rasters.json`));
  const data = scratch();
  let server;
  const ask = async (route, body) =>
    (await fetch(`${server.url}/v1/${route}`, { method: 'POST', body: JSON.stringify(body) })).json();

  beforeAll(async () => {
    for (const args of [
      [`${SHARED}goes`, `${SHARED}sequence/mrms`],
      [`${SHARED}sequence/mergir`, '--layer', 'ir'],
    ])
      expect(await isoquad(['ingest', ...args, '--data', data])).toMatchObject({ code: 0 });
    server = await launchServer(['serve', '--data', data]);
  });

  async function check(name, selection, answer) {
    const { width, height, valid, min, max, mean, lossy, counts = [], probes = [] } = answer;
    const { scenes } = await server.get(`/v1/layers/${selection.layer}/scenes`);
    const scene = scenes.findLast(({ sources }) => sources[0].endsWith(name));
    const query = { ...selection, time: scene.time };
    const stats = await ask('stats', query);
    expect([scene.width, scene.height, scene.valid, stats.count]).toEqual([width, height, valid, valid]);
    if (valid > 0) expect(Math.abs(stats.mean - mean)).toBeLessThanOrEqual(lossy ? 0.5 : 1e-8 * Math.abs(mean));
    if (valid > 0 && !lossy) expect([scene.min, scene.max, stats.min, stats.max]).toEqual([min, max, min, max]);
    for (const { count, ...range } of lossy ? [] : counts)
      expect((await ask('count', { ...query, ...range })).count).toBe(count);
    for (const { col, row, value, lon, lat } of probes) {
      const [cell] = (await ask('cells', { ...query, window: [col, row, 1, 1] })).cells;
      expect(Math.abs(cell.value - value)).toBeLessThanOrEqual(lossy ? 8 : 0);
      if (lon === undefined) expect(cell.lon).toBeNull();
      else {
        // These lie on NAD27, for which PROJ has a finer shift.
        const tolerance = scene.crs === 'EPSG:26711' ? 0.003 : 1e-5;
        expect(Math.max(Math.abs(cell.lon - lon), Math.abs(cell.lat - lat))).toBeLessThan(tolerance);
        if (tolerance < 0.003) expect(await ask('point', { ...query, lon, lat })).toMatchObject({ col, row });
      }
    }
  }

  it.each(Object.keys(rasters).filter((name) => name.startsWith('goes/')))(
    '%s answers under its default names',
    async (name) => {
      const [, product, band, satellite] = name.match(/-(\w+)-M\d(C\d\d)?_(G\d\d)_/);
      for (const answer of rasters[name]) {
        const suffix = ['Rad', 'CMI'].includes(answer.variable) ? undefined : answer.variable;
        await check(
          name,
          { layer: [satellite, product, band, suffix].filter(Boolean).join('_').toLowerCase() },
          answer,
        );
      }
    },
  );

  it('of other kinds answer too, and a running server sees them arrive', async () => {
    const archive = await open({ data });
    let checked = 0;
    for (const name of Object.keys(rasters).filter((one) => !one.startsWith('goes/'))) {
      for (const answer of rasters[name]) {
        const layer = `other_${checked++}`;
        const { failures } = await archive.ingest(SHARED + name, {
          layer,
          variable: answer.variable,
          band: answer.band,
        });
        expect(failures).toEqual([]);
        await check(name, { layer }, answer);
      }
    }
    await archive.close();
    expect(checked).toBeGreaterThan(40);
  });

  it.each(JSON.parse(read(`${SHARED}expected/queries.json`)))(
    'give the expected $route: $query',
    async ({ route, query, ...expected }) => {
      const answer = await ask(route, query);
      if (route === 'series') expect(answer.series.map(({ count }) => count)).toEqual(expected.counts);
      else if (route === 'regions') {
        expect([answer.total, answer.features.length]).toEqual([expected.regions, expected.regions]);
        for (const [i, { cells, areaKm2 }] of expected.largest.entries()) {
          expect(answer.features[i].properties.cells).toBe(cells);
          expect(Math.abs(answer.features[i].properties.areaKm2 / areaKm2 - 1)).toBeLessThan(0.001);
        }
      } else if (route === 'count') expect(answer.count).toBe(expected.count);
      else
        expect(answer).toMatchObject({
          ...expected,
          mean: expect.closeTo(expected.mean, 8),
          std: expect.closeTo(expected.std, 8),
        });
    },
  );

  it.each([
    ['count', { layer: 'g17_radm1_c13', min: 200, max: 235, window: '3,400,300,99' }],
    ['cells', { layer: 'g17_radm1_c13', min: 200, max: 235, format: 'csv' }],
    ['quadrants', { where: 'g17_radm1_c13 < 235 or g17_radm1_c07 > 315', limit: 9 }],
    ['raster', { layer: 'g18_lstf_lst', bbox: '170,-50,-170,-30' }],
    ['stats', { layer: 'g16_aodf_aod', percentiles: '5,95', area: true }],
    ['regions', { where: 'g16_radc_c10 < 220', minAreaKm2: 3000 }],
    ['point', { layer: 'g16_radc_c07', lon: -84.69, lat: 33.85 }],
    ['series', { layer: 'g16_aodc_aod', min: 0.3, to: '2018-11-16T00:20Z' }],
  ])('give the same %s on the command line', async (route, query) => {
    const output = join(scratch(), 'answer');
    const flags = Object.entries(query).flatMap(([name, value]) => [
      `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`,
      `${value}`,
    ]);
    expect(await isoquad(['query', route, ...flags, '--data', data, '--output', output])).toMatchObject({
      code: 0,
      stderr: '',
    });
    const response = await fetch(`${server.url}/v1/${route}?${new URLSearchParams(query)}`);
    expect(response.status).toBe(200);
    expect(readFileSync(output, 'latin1').trimEnd()).toBe(
      Buffer.from(await response.arrayBuffer())
        .toString('latin1')
        .trimEnd(),
    );
  });

  it('give GeoTIFFs that GDAL opens in the right place', async () => {
    for (const [part, layer] of [
      ['RadM1-M6C13', 'g17_radm1_c13'],
      ['RadC-M6C07', 'g16_radc_c07'],
      ['LSTF', 'g18_lstf_lst'],
    ]) {
      for (const { col, row, lon, lat, value } of Object.entries(rasters).find(([name]) => name.includes(part))[1][0]
        .probes) {
        const file = join(scratch(), 'window.tif');
        writeFileSync(
          file,
          Buffer.from(
            await (await fetch(`${server.url}/v1/raster?layer=${layer}&window=${col},${row - 7},9,20`)).arrayBuffer(),
          ),
        );
        const report = execFileSync('gdallocationinfo', ['-wgs84', file, lon, lat], { encoding: 'utf8' });
        expect(report).toContain('Location: (0P,7L)');
        expect(Math.fround(Number(report.match(/Value: (.+)/)[1]))).toBe(Math.fround(value));
      }
    }
  });

  it('show their tiles to inspect', async () => {
    const { tiles } = JSON.parse(
      (await isoquad(['inspect', 'g16_radc_c01', '--json', '--nodes', '5', '--data', data])).stdout,
    );
    expect(tiles).toMatchObject([
      { col: 0, width: 4096, height: 3000 },
      { col: 4096, width: 904, nodes: [{ size: 4096, firstChild: 1 }, {}, {}, {}, {}] },
    ]);
    expect((await isoquad(['inspect', join(data, 'store', tiles[1].file)])).stdout).toMatch(
      /^width +904$[\s\S]*FIRSTCHILD/m,
    );
  });

  it('give usage faults exit code 2, and a missing layer 1', async () => {
    const run = (...args) => isoquad(['query', ...args, '--data', data]);
    expect(await run('count', '--where', 'g17_radm1_c13 <')).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('column 16'),
    });
    expect(await run('count', '--layer', 'c13')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Did you mean "g17_radm1_c13"'),
    });
    expect(await run('stats', '--layer', 'g17_radm1_c13', '--geometry', 'absent.geojson')).toMatchObject({ code: 2 });
  });

  const cookbook = read(new URL('../../docs/cookbook.md', import.meta.url));
  const recipes = [...cookbook.matchAll(/^## (.+)\n[^#]*?```sh\n([^`]+)```\n+```\w*\n([^`]+)```/gm)].map((match) =>
    match.slice(1),
  );

  it('are used by every section of the cookbook', () => expect(recipes.length).toBe(cookbook.match(/^## /gm).length));

  it.each(recipes)('give what the cookbook shows: %s', (_, script, shown) => {
    const main = new URL('../../dist/cli/main.js', import.meta.url).pathname;
    const prelude = `set -eo pipefail; isoquad() { "${process.execPath}" "${main}" --data "${data}" "$@"; }\n`;
    const local = script.replaceAll('localhost:8080', new URL(server.url).host);
    const output = execFileSync('bash', ['-c', prelude + local], {
      encoding: 'utf8',
      cwd: scratch(),
      env: { ...process.env, no_proxy: '*' },
    });
    // The page wraps long lines, and leaves parts out with "…".
    const pattern = shown
      .replace(/\s/g, '')
      .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
      .replaceAll('…', '.*');
    expect(output.replace(/\s/g, '')).toMatch(new RegExp(`^${pattern}$`));
  });
});
