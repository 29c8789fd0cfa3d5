import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { describeWith, program, SHARED, sharedData } from '../support/needs.js';
import { isoquad, launchServer } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff } from '../support/tiny-tiff.js';

const QUIET = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
const MARKUP = '<img src=x onerror=alert(1)>';
const soon = (read) => expect.poll(read);
const goes = (pattern) =>
  readdirSync(join(SHARED, 'goes'))
    .filter((name) => pattern.test(name))
    .map((name) => join(SHARED, 'goes', name));

describeWith([program('chromium'), sharedData()], 'the console in a browser', () => {
  const data = scratch();
  let [browser, server, page] = [];
  let faults = [];

  const text = (id) => page.textContent(`#${id}`);
  const number = async (id) => Number.parseFloat((await text(id)).replaceAll(',', ''));
  const state = () => new URLSearchParams(new URL(page.url()).hash.slice(1));
  const numbers = (name) => state().get(name)?.split(',').map(Number) ?? [];
  const api = (route, query) => server.get(`/v1/${route}?${new URLSearchParams(query)}`);

  async function open(fragment, url = server.url) {
    page = await browser.newPage({ viewport: { width: 1000, height: 720 }, reducedMotion: 'reduce' });
    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => request.url().includes(url) || faults.push(request.url()));
    await page.goto(`${url}/#${fragment}`);
  }

  async function expectCount(query) {
    const { count } = await api('count', query);
    expect(count).toBeGreaterThan(0);
    await soon(() => number('count')).toBe(count);
    return count;
  }

  async function drag(id, [x1, y1], [x2, y2]) {
    const { x, y, width, height } = await page.locator(`#${id}`).boundingBox();
    await page.mouse.move(x + x1 * width, y + y1 * height);
    await page.mouse.down();
    await page.mouse.move(x + x2 * width, y + y2 * height, { steps: 3 });
    await page.mouse.up();
  }

  /** The pixels that a layer of the map has painted in its left twentieth, and in all. */
  const painted = (layer) =>
    page.evaluate((name) => {
      const canvas = document.querySelector(`.${name} canvas`);
      const count = (width) =>
        canvas
          .getContext('2d')
          .getImageData(0, 0, width, canvas.height)
          .data.filter((byte, i) => i % 4 === 3 && byte > 0).length;
      return canvas ? { left: count(Math.floor(canvas.width / 20)), all: count(canvas.width) } : { left: 0, all: 0 };
    }, layer);

  beforeAll(async () => {
    const files = [
      ...goes(/RadM1-M6C(07|13)_G17|RadC-M6C09|AODC-M3_G16_s2018320001|FDCC/),
      join(SHARED, 'geotiff/big.endian.tiff'),
    ];
    expect((await isoquad(['ingest', ...files, '--data', data])).code).toBe(0);
    expect((await isoquad(['ingest', join(SHARED, 'sequence/mergir'), '--layer', 'ir', '--data', data])).code).toBe(0);
    const executablePath = spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout.trim();
    [server, browser] = await Promise.all([
      launchServer(['serve', '--data', data]),
      chromium.launch({ executablePath, args: QUIET }),
    ]);
  });
  afterEach(async () => {
    await page?.close();
    const found = faults;
    faults = [];
    expect(found).toEqual([]);
  });
  afterAll(() => browser?.close());

  it('opens on cold tops, and follows a drag, a condition and a reload', async () => {
    const layer = 'g17_radm1_c13';
    await open('');
    await expectCount({ layer, max: 235 });
    await soon(() => number('area')).toBe(Math.round((await api('stats', { layer, max: 235, area: true })).areaKm2));
    await soon(() => text('legend-units')).toBe('K');
    expect(await text('took')).toMatch(/^[\d.]+ m?s$/);
    await soon(async () => (await painted('matches')).all).toBeGreaterThan(0);
    const few = (await painted('matches')).all;

    await page.waitForSelector('#bars rect', { state: 'attached' });
    await drag('histogram', [0.5, 0.5], [0.9, 0.5]);
    await soon(() => state().get('max')).toBe(await page.inputValue('#max'));
    expect(numbers('min')[0]).toBeCloseTo(267.5, -1);
    await expectCount({ layer, min: state().get('min'), max: state().get('max') });
    await soon(async () => (await painted('matches')).all).toBeGreaterThan(5 * few);

    const where = 'g17_radm1_c07 - g17_radm1_c13 >= 10';
    await page.click('text=Any value');
    await page.keyboard.press('/');
    await page.keyboard.insertText(where);
    await page.keyboard.press('Enter');
    await expectCount({ layer, where });
    await soon(() => state().get('where')).toBe(where);
    await page.reload();
    await expectCount({ layer, where });
    expect(await page.inputValue('#where')).toBe(where);
  });

  it('draws, boxes and zooms to a region across the antimeridian', async () => {
    const selection = { layer: 'g17_radc_c09', max: 235 };
    await open('layer=g17_radc_c09&max=235');
    await expectCount(selection);
    await soon(async () => (await painted('scene')).left).toBeGreaterThan(0);
    await page.keyboard.press('b');
    await drag('map', [0.02, 0.2], [0.2, 0.5]);
    await soon(() => numbers('bbox').length).toBe(4);
    expect(numbers('bbox')[0]).toBeGreaterThan(170);
    expect(numbers('bbox')[2]).toBeLessThan(-150);
    const boxed = { ...selection, bbox: state().get('bbox') };
    await expectCount(boxed);

    const [{ properties, geometry }] = (await api('regions', { ...boxed, limit: 1 })).features;
    expect(geometry.type).toBe('MultiPolygon');
    await soon(() => text('regions .size')).toBe(`${Math.round(properties.areaKm2).toLocaleString('en-US')} km²`);
    await page.click('#regions button');
    await soon(() => numbers('at')[2]).toBeGreaterThan(5);
    expect(Math.abs(numbers('at')[0])).toBeGreaterThan(175);
    expect(numbers('at')[1]).toBeCloseTo(properties.centroid[1], -0.5);
  });

  it('reads cells, boxes, overlays quadrants and exports where there is no georeferencing', async () => {
    await open('layer=big_endian_b1&min=100');
    await expectCount({ layer: 'big_endian_b1', min: 100 });
    await page.waitForSelector('#unplaced');
    await page.click('#draw-box');
    await drag('map', [0.2, 0.25], [0.7, 0.7]);
    await soon(() => numbers('window').length).toBe(4);
    const selection = { layer: 'big_endian_b1', min: 100, window: state().get('window') };
    const count = await expectCount(selection);
    await page.click('#quadrants');
    await soon(() => number('quadrant-note')).toBe((await api('quadrants', selection)).quadrants.length);

    await page.click('#map');
    await soon(() => numbers('cell').length).toBe(2);
    const [col, row] = numbers('cell');
    expect(Math.abs(col - 32) + Math.abs(row - 32)).toBeLessThan(8);
    await soon(() => number('cell-value')).toBe((await api('point', { layer: selection.layer, col, row })).value);

    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#download')]);
    const csv = readFileSync(await download.path(), 'utf8');
    expect(csv.trim().split('\n')).toHaveLength(count + 1);
    await page.click('#copy');
    await page.waitForSelector('#curl');
    expect(await (await fetch(/^curl '(.+)'$/.exec(await text('curl'))[1])).text()).toBe(csv);
  });

  it('steps and plays through time, charts a cell, and follows a new scene', async () => {
    const selection = { layer: 'g16_aodc_aod', min: 0.1 };
    const [newer, older] = (await server.get('/v1/layers/g16_aodc_aod/scenes')).scenes.map(({ time }) => time);
    const [{ lon, lat, value }] = (await api('cells', { ...selection, limit: 1 })).cells;
    await open(`layer=g16_aodc_aod&min=0.1&cell=${lon},${lat}`);
    await expectCount({ ...selection, time: newer });
    await soon(() => text('cell-value')).toBe(`${value}Matches`);
    await page.waitForSelector('#cell-series canvas');
    await page.keyboard.press(',');
    await expectCount({ ...selection, time: older });
    await page.click('#play');
    await expectCount({ ...selection, time: newer });
    await page.click('#live');
    await isoquad(['ingest', ...goes(/AODC-M3_G16_s2018320002215/), '--data', data]);
    await soon(() => text('scene-place')).toBe('Scene 3 of 3');
    await expectCount(selection);
  });

  it('shows bad input as text, recovers from it, and fits a narrow screen', async () => {
    await open(`layer=${encodeURIComponent(MARKUP)}`);
    await page.setViewportSize({ width: 360, height: 700 });
    await soon(() => text('problem')).toContain(MARKUP);
    await page.selectOption('#layer', 'g17_radm1_c13');
    await expectCount({ layer: 'g17_radm1_c13', max: 235 });
    await page.fill('#where', 'g17_radm1_c13 <');
    await page.click('text=Apply');
    await soon(() => text('problem')).toBe((await api('count', { where: 'g17_radm1_c13 <' })).detail);
    expect(await text('count')).toBe('–');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  it("asks for the token, starts empty, and charts a daemon's work, matches, failures and end", async () => {
    const folder = scratch();
    mkdirSync(join(folder, 'in'));
    const watches = 'watches: [{name: any, layer: sim_scan, min: -1e9}]';
    writeFileSync(join(folder, 'feed.yaml'), `name: feed\nsource: {url: in, poll: 200ms}\n${watches}`);
    const daemon = await launchServer(
      ['run', join(folder, 'feed.yaml'), '--data', join(folder, 'data'), '--workers', '1'],
      { ISOQUAD_TOKEN: 'secret' },
    );
    await open('', daemon.url);
    for (const token of ['wrong', 'secret']) {
      await page.fill('#token', token);
      await page.keyboard.press('Enter');
      if (token === 'wrong') await page.waitForSelector('#token-problem');
    }
    await soon(() => text('notice-title')).toBe('Nothing is indexed yet');
    await page.click('#show-throughput');
    await soon(() => text('verdict-title')).toBe('Keeping up');
    writeFileSync(join(folder, 'in', 'sim_scan.tif'), tinyTiff(1));
    writeFileSync(join(folder, 'in', `${MARKUP}.tif`), 'not a raster');
    await soon(() => number('charts output')).toBeGreaterThan(0);
    await soon(() => text('failures')).toContain(MARKUP);
    await soon(() => text('matches')).toMatch(/^any.* UTC960 cells in 1 region$/);
    await page.click('#ages >> text=sim_scan (simulated)');
    await soon(() => number('count')).toBe(40 * 24);
    await soon(async () => (await painted('scene')).all).toBeGreaterThan(0);
    await page.waitForSelector('#simulated');
    await page.goBack();
    await daemon.stop();
    await soon(() => text('verdict-title')).toBe('No measurements');
    await soon(() => text('connection')).toBe('Reconnecting');
  });

  it('shows composites and change from menus, at a date that is picked, in one range of colours', async () => {
    await open('layer=ir&max=235');
    await expectCount({ layer: 'ir', max: 235 });
    const colours = async () => [await page.inputValue('#scale-low'), await page.inputValue('#scale-high')];
    await soon(async () => (await colours())[0]).not.toBe('');
    const first = await colours();
    await page.fill('#pick-time', '2009-08-31T06:30');
    await soon(() => text('scene-time')).toBe('2009-08-31 06:00:00 UTC');
    const time = '2009-08-31T06:00:00Z';
    await expectCount({ layer: 'ir', max: 235, time });
    expect(await colours()).toEqual(first);

    await page.selectOption('#time-view', 'min');
    await page.selectOption('#span', '3h');
    await expectCount({ value: 'min(ir, 3h)', max: 235, time });
    await page.selectOption('#time-view', 'change');
    await page.selectOption('#span', '1h');
    await page.fill('#max', '-20');
    await page.keyboard.press('Enter');
    await expectCount({ value: 'ir - prev(ir, 1h)', max: -20, time });
    await soon(async () => (await painted('matches')).all).toBeGreaterThan(0);
  });

  it('shows a time that picks its scan, and a point chart that zooms', async () => {
    await open('layer=g16_aodc_aod');
    const [newest] = (await server.get('/v1/layers/g16_aodc_aod/scenes')).scenes;
    await soon(() => text('scene-time')).toMatch(/\.\d UTC$/);
    const { scenes } = await api('count', { layer: 'g16_aodc_aod', time: await text('scene-time') });
    expect(scenes.g16_aodc_aod).toBe(newest.time);
    await page.close();

    await open('layer=ir&cell=0,12');
    await page.waitForSelector('#cell-series canvas');
    const valueAtLeft = async () => {
      await page.hover('#cell-series .u-over', { position: { x: 1, y: 20 } });
      return number('cell-series .u-series:last-child .u-value');
    };
    const valueAt = async (hour) =>
      (await api('point', { layer: 'ir', lon: 0, lat: 12, time: `2009-08-31T0${hour}:00:00Z` })).value;
    await soon(valueAtLeft).toBe(await valueAt(0));
    await drag('cell-series .u-over', [6 / 11, 0.5], [0.9, 0.5]);
    await soon(valueAtLeft).toBe(await valueAt(6));
  });

  it('lists tracks, plays their paths, and charts the life of one', async () => {
    await open('layer=ir&max=225');
    await page.click('#list-tracks');
    const { total, tracks } = await api('tracks', { layer: 'ir', max: 225, minCells: 50, minDuration: '1ms' });
    await soon(() => text('track-total')).toBe(`${total} in 12 scans`);
    await page.click('#tracks button');
    await page.waitForSelector('#track-series canvas');
    await soon(() => state().get('track')).toBeTruthy();
    const { peakAreaKm2, steps } = tracks.find(({ id }) => id === state().get('track'));
    expect(await text('track-title')).toBe(`Up to ${Math.round(peakAreaKm2).toLocaleString('en-US')} km²`);
    expect(steps.at(-1).time).toBe('2009-08-31T11:00:00.000Z');
    await page.fill('#pick-time', '2009-08-31T03:00');
    const alive = tracks.filter(({ steps }) => steps.some(({ time }) => time.includes('T03')));
    await soon(() => page.locator('#tracks .alive').count()).toBe(alive.length);
  });

  it('names the classes of a fire mask, selects one by a click, and marks a few valid cells', async () => {
    const layer = 'g16_fdcc_mask';
    await open(`layer=${layer}&cell=-102.51588,36.13477`);
    await soon(() => text('cell-value')).toMatch(/^cloud pixel detected by 3.89um/);
    await page.click('#classes >> text=temporally filtered good fire pixel');
    expect(await expectCount({ layer, min: 30, max: 31 })).toBe(2);
    const colours = await page.$$eval('#classes .swatch', (all) => all.map(({ style }) => style.background));
    expect(new Set(colours).size).toBe((await server.get(`/v1/layers/${layer}`)).classes.length);

    await page.fill('#layer-search', 'radiative power');
    await page.keyboard.press('Enter');
    const count = await expectCount({ layer: 'g16_fdcc_power' });
    expect(count).toBeLessThan(5);
    await soon(() => number('region-total')).toBe((await api('regions', { layer: 'g16_fdcc_power' })).total);
    expect(await text('layer option[value=g17_radm1_c13]')).toContain('10.3 µm clean infrared');
  });

  it('gives a row for each polygon that is uploaded or drawn, and completes names', async () => {
    const ring = (west) => [0, 4, 4, 0, 0].map((x, i) => [west + x, i === 2 || i === 3 ? 14 : 9]);
    const features = [MARKUP, 'East'].map((name, i) => ({
      type: 'Feature',
      properties: { name },
      geometry: { type: 'Polygon', coordinates: [ring(8 * i - 8)] },
    }));
    await open('layer=ir&list=zones');
    await expectCount({ layer: 'ir' });
    const buffer = Buffer.from(JSON.stringify({ type: 'FeatureCollection', features }));
    await page.setInputFiles('#zone-file', { name: 'zones.geojson', mimeType: 'application/json', buffer });
    const { areaKm2 } = await api('stats', { layer: 'ir', bbox: '-8,9,-4,14', area: true });
    await soon(() => text('zones li')).toContain(`${MARKUP}${Math.round(areaKm2).toLocaleString('en-US')} km²`);
    await page.click('#draw-zone');
    for (const [x, y] of [
      [200, 200],
      [400, 200],
      [300, 400],
      [200, 200],
    ])
      await page.click('#map', { position: { x, y } });
    await soon(() => page.locator('#zones li').count()).toBe(3);

    await page.click('#where');
    await page.keyboard.type('g16_fdcc_ma');
    await page.keyboard.press('Tab');
    expect((await page.inputValue('#where')).trim()).toBe('g16_fdcc_mask');
  });

  it('draws counties when it is near enough', async () => {
    await open('layer=g17_radm1_c07&at=-122.5,38.5,7.5');
    await soon(async () => (await painted('counties')).all).toBeGreaterThan(1000);
    expect(await text('scale')).toMatch(/^\d+ km$/);
  });

  it('runs the example of every route in /docs, on a phone', async () => {
    await open('');
    await page.setViewportSize({ width: 360, height: 700 });
    await page.goto(`${server.url}/docs`);
    await page.waitForSelector('body[data-ready]');
    const forms = await page.locator('form').all();
    expect(forms.length).toBeGreaterThan(15);
    for (const form of forms) {
      await form.locator('button').click();
      await soon(() => form.locator('+ pre').textContent()).toMatch(/^\d{3} /);
      expect(await form.locator('+ pre').textContent()).toMatch(/^200 /);
    }
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  it('offers the edges of a layer that keeps only bins', async () => {
    const flags = ['--variable', 'Rad', '--layer', 'binned', '--bins', '235,273', '--keep', 'bins', '--data', data];
    expect((await isoquad(['ingest', ...goes(/RadM1-M6C13_G17/), ...flags])).code).toBe(0);
    await open('layer=binned');
    await page.click('text=Below 273');
    await expectCount({ layer: 'g17_radm1_c13', max: 273 });
    await soon(async () => (await painted('matches')).all).toBeGreaterThan(0);
    await page.waitForSelector('#regions button');
    expect(await page.isVisible('#problem')).toBe(false);
  });
});
