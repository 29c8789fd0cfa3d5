import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { parseCondition, parseExpression } from '../../../src/query/language/parse.js';
import { memoryWorld, printedValues, rasterOf } from '../../support/memory-world.js';
import { withThreads } from '../../support/plain-regions.js';
import { random } from '../../support/rasters.js';

const MINUTE = 60_000;
/** The streams pass from negative times to positive ones. */
const START = -40 * MINUTE;
const iso = (time) => new Date(time).toISOString();
const degrees = (left, top) => ({
  transform: [left / 16, 1 / 16, 0, -top / 16, 0, -1 / 16],
  crs: { kind: 'geographic' },
});

/** Two layers with holes, uneven and jittered times, missing scans and tiles, changing scales and perhaps a grid that moves. */
function makeStream(seed) {
  const next = random(seed);
  const pick = (list) => list[Math.floor(next() * list.length)];
  const [width, height] = pick([
    [20, 17],
    [150, 40],
    [300, 20],
    [4200, 1],
  ]);
  const [moves, isMixed] = [next() < 0.3, next() < 0.5];
  const world = memoryWorld({ cacheBytes: pick([2 ** 26, 2 ** 23]) });
  const layers = { a: [], b: [] };
  const kinds = [
    ['int16', 0.5, -3],
    ['uint8', 1, 0],
    ['float32', 1, 0],
    ['int16', 0.25, 1],
    ['int16', -0.5, 22],
  ];
  const usual = pick(kinds);
  for (let scan = 0, minute = 0; scan < 14; scan++, minute += pick([5, 5, 5, 10])) {
    const time = START + minute * MINUTE + Math.floor(next() * 4000);
    const [left, top] = moves ? [pick([0, 0, 3, 21]), pick([0, 5])] : [0, 0];
    for (const layer of scan < 13 && next() < 0.15 ? ['a'] : ['a', 'b']) {
      const [sampleType, scale, offset] = isMixed ? pick(kinds) : usual;
      const phase = 6 * next();
      const samples = { int16: Int16Array, uint8: Uint8Array, float32: Float32Array }[sampleType].from(
        { length: width * height },
        (_, i) => {
          const wave = Math.sin((i % width) / 25 + phase) * Math.cos(Math.floor(i / width) / 15 + phase);
          return wave < -0.8 || next() < 0.01 ? 99 : Math.round(20 + 18 * wave + (wave > 0.5 ? 0 : 2 * next()));
        },
      );
      const raster = {
        width,
        height,
        samples,
        nodata: { values: [99] },
        scale: { sampleType, valueType: 'float32', scale, offset },
      };
      world.add(layer, raster, { time, place: degrees(left, top), tileSize: 128 });
      if (width > 128 && next() < 0.2) {
        const lost = Math.floor((next() * width) / 128);
        Object.assign(world.all.at(-1), { complete: false }).tiles[lost] = null;
        for (const i of samples.keys()) if ((i % width) >> 7 === lost) samples[i] = 99;
      }
      layers[layer].push({
        time,
        left,
        top,
        values: Float64Array.from(samples, (v) => (v === 99 ? Number.NaN : v * scale + offset)),
      });
    }
  }
  return { world, layers, width, height, next, pick };
}

/** Each node is its text, its first layer, and a function from a scan to a function from a place to a value. */
function randomQuery({ layers, width, height, next, pick }) {
  const slack = (span) => Math.min(5000, span / 10);
  const reader = (scene) =>
    scene &&
    ((x, y) => {
      const [col, row] = [x - scene.left, y - scene.top];
      return col >= 0 && col < width && row >= 0 && row < height ? scene.values[row * width + col] : Number.NaN;
    });
  const stored = (layer) => ({
    text: layer,
    layer,
    at: (time) => reader(layers[layer].find((one) => one.time === time)),
  });
  function prev(layer) {
    const list = layers[layer];
    if (next() < 0.5)
      return {
        text: `prev(${layer})`,
        layer,
        at: (time) => reader(list[list.findIndex((one) => one.time === time) - 1]),
      };
    const back = 10 * MINUTE;
    return {
      text: `prev(${layer}, 10m)`,
      layer,
      at: (time) => reader(list.find((one) => Math.abs(one.time - time + back) <= slack(back))),
    };
  }
  const number = (value) => ({ text: String(value), at: () => () => value });
  const join = (text, left, right, combine) => ({
    text,
    layer: left.layer,
    at(time) {
      const [f, g] = [left.at(time), right.at(time)];
      return f && g && ((x, y) => combine(f(x, y), g(x, y)));
    },
  });
  const leaf = () => (next() < 0.7 ? stored : prev)(pick(['a', 'a', 'b']));
  function expression(operand) {
    const [choice, left] = [next(), operand()];
    if (choice < 0.5) return left;
    const right = next() < 0.6 ? operand() : number(pick([2, 0.5, 7]));
    if (choice < 0.6) return join(`abs(${left.text} - ${right.text})`, left, right, (p, q) => Math.abs(p - q));
    const [sign, combine] = pick([
      ['+', (p, q) => p + q],
      ['-', (p, q) => p - q],
      ['*', (p, q) => p * q],
      ['/', (p, q) => p / q],
    ]);
    return join(`(${left.text} ${sign} ${right.text})`, left, right, combine);
  }
  function condition(operand, depth = 1) {
    if (depth > 0 && next() < 0.3) {
      const [left, right, isAnd] = [condition(operand, 0), condition(operand, 0), next() < 0.5];
      return join(`(${left.text} ${isAnd ? 'and' : 'or'} ${right.text})`, left, right, (p, q) =>
        isAnd ? p && q : p || q,
      );
    }
    const [left, right] = [expression(operand), number(pick([0, 1, 3, 5, 9, 15, 34]))];
    const [sign, test] = pick([
      ['<', (p, q) => p < q],
      ['>=', (p, q) => p >= q],
      ['>', (p, q) => p > q],
      ['==', (p, q) => p === q],
    ]);
    return join(`${left.text} ${sign} ${right.text}`, left, right, test);
  }
  function reduction(operand = leaf) {
    const name = pick(['min', 'max', 'sum', 'mean', 'count', 'count', 'longest', 'first']);
    const isTest = name === 'longest' || name === 'first' || (name === 'count' && next() < 0.7);
    const inner = isTest ? condition(operand) : expression(operand);
    const minutes = pick(operand === leaf ? [5, 15, 30, 120] : [5, 15]);
    const span = minutes * MINUTE;
    const at = (time) => {
      const within = layers[inner.layer].filter((one) => one.time > time - span + slack(span) && one.time <= time);
      const scans = within.map((one) => [one.time, inner.at(one.time)]).filter(([, read]) => read);
      return (x, y) => {
        const all = scans.map(([, read]) => read(x, y));
        const valid = all.filter((value) => (isTest ? value : !Number.isNaN(value)));
        if (name === 'count') return valid.length;
        if (name === 'longest')
          return Math.max(
            ...all
              .map(Number)
              .join('')
              .split('0')
              .map((ones) => ones.length),
          );
        if (valid.length === 0) return Number.NaN;
        if (name === 'first') return scans[all.indexOf(true)][0] / 1000;
        if (name === 'min' || name === 'max') return Math[name](...valid);
        return valid.reduce((sum, value) => sum + value) / (name === 'mean' ? valid.length : 1);
      };
    };
    return { text: `${name}(${inner.text}, ${minutes}m)`, layer: inner.layer, at };
  }
  const inside = () => (next() < 0.7 ? reduction() : leaf());
  const operand = () => (next() < 0.2 ? reduction(inside) : inside());
  return { value: expression(operand), where: next() < 0.5 ? condition(operand) : undefined };
}

describe('expressions over time', () => {
  it.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12])('equal a plain scan, for the stream of seed %i', async (seed) => {
    const stream = makeStream(seed);
    const { world, layers, width, height } = stream;
    const { time, left, top } = layers.a.at(-1);
    const threaded = seed % 4 === 0 ? await withThreads(world, 2) : undefined;
    let answered = 0;
    for (let trial = 0; trial < 14; trial++) {
      const { value, where } = randomQuery(stream);
      const query = { value: value.text, where: where?.text, time: iso(time) };
      const [read, holds] = [value.at(time), where ? where.at(time) : () => true];
      if (!read || !holds) {
        await expect(world.ask('count', query)).rejects.toMatchObject({ code: 'missing-scene' });
        continue;
      }
      const expected = Array.from({ length: width * height }, (_, i) => {
        const [x, y] = [left + (i % width), top + Math.floor(i / width)];
        const found = holds(x, y) ? read(x, y) + 0 : Number.NaN;
        return Number.isNaN(found) ? null : found;
      });
      const got = (await world.ask('raster', { ...query, format: 'json' })).values.flat();
      const wrong = expected.findIndex((one, i) => one !== got[i]);
      expect([wrong, got[wrong]], JSON.stringify(query)).toEqual([-1, undefined]);
      const cell = Math.floor(stream.next() * expected.length);
      const place = { ...query, col: cell % width, row: Math.floor(cell / width) };
      const { value: one, matches = true } = await world.ask('point', place);
      expect(matches ? one : null, JSON.stringify(place)).toBe(expected[cell]);
      const valid = expected.filter((one) => one !== null);
      const stats = await world.ask('stats', query);
      expect(stats.count, JSON.stringify(query)).toBe(valid.length);
      if (!where)
        expect((await world.ask('count', { ...query, min: 4, max: 30 })).count).toBe(
          valid.filter((v) => v >= 4 && v < 30).length,
        );
      if (valid.length > 0) {
        const { cells } = await world.ask('cells', { ...query, order: 'desc', limit: 1 });
        expect(cells[0].value).toBe(Math.max(...valid));
      }
      if (threaded) expect(await threaded.json('stats', query)).toEqual(stats);
      answered++;
    }
    await threaded?.close();
    expect(answered).toBeGreaterThan(5);
  });

  function steady(count, options = {}) {
    const world = memoryWorld(options);
    for (let scan = 0; scan < count; scan++) {
      const raster = rasterOf(200, 200, (col, row) => (scan === 3 && col < 2 && row < 2 ? 500 : scan + (col % 7)));
      if (scan !== options.without) world.add('a', raster, { time: START + 5 * scan * MINUTE, place: degrees(0, 0) });
    }
    return world;
  }

  it('reads no scan that cannot change the answer', async () => {
    const world = steady(10);
    expect((await world.ask('count', { where: 'count(a > 400, 1h) >= 1' })).count).toBe(4);
    expect(new Set(world.reads.map(({ key }) => key))).toEqual(new Set([world.all[3].tiles[0].key]));
  });

  it('says that a scan is missing', async () => {
    const answer = await steady(13, { without: 6 }).ask('stats', { value: 'count(a, 1h)' });
    expect(answer).toMatchObject({ max: 11, reductions: { 'count(a, 1h)': { used: 11, skipped: 0, absent: 1 } } });
    expect(answer.warnings.join()).toMatch(/used 11 scans/);
  });

  it('shows a missing prev as a blank row of a series', async () => {
    const { series } = await steady(3).ask('series', { value: 'a - prev(a)', col: 9, row: 9 });
    expect(series.map(({ value, missing }) => missing ?? value)).toEqual([['prev(a)'], 1, 1]);
  });

  it('refuses more scans than the limit before it reads any', async () => {
    const world = steady(6, { limits: { scans: 5 } });
    for (const [route, query] of [
      ['count', { value: 'max(a, 1h)' }],
      ['tracks', { layer: 'a' }],
    ])
      await expect(world.ask(route, query)).rejects.toMatchObject({ code: 'too-many-scans' });
    expect(world.reads).toEqual([]);
  });

  it('pans a composite without computing its pages again', async () => {
    const world = steady(6);
    const ask = () => world.ask('stats', { value: 'mean(a, 1h)' });
    const { sum } = await ask();
    const kept = vi.spyOn(world.engine.cache.reduced, 'set');
    await world.bytes('tiles', { value: 'mean(a, 1h)', z: 4, x: 8, y: 8 });
    expect((await ask()).sum).toBe(sum);
    expect(kept).not.toHaveBeenCalled();
    await world.ask('stats', { value: 'sum(a, 1h)' });
    expect(kept).toHaveBeenCalled();
  });

  it('expires a cursor when any scan behind it changes', async () => {
    const world = steady(6);
    const query = { value: 'max(a, 1h)', limit: 5 };
    const { next } = await world.ask('cells', query);
    expect((await world.ask('cells', { ...query, cursor: next })).cells).toHaveLength(5);
    world.add(
      'a',
      rasterOf(200, 200, () => 1),
      { time: START, place: degrees(0, 0) },
    );
    await expect(world.ask('cells', { ...query, cursor: next })).rejects.toMatchObject({ code: 'cursor-expired' });
  });

  it('keeps a layer that is called like a function, and the exactness of a float32 layer', async () => {
    const world = memoryWorld();
    const samples = Float32Array.of(0.7, 0.1);
    const raster = {
      width: 2,
      height: 1,
      samples,
      values: samples,
      nodata: { values: [] },
      scale: { sampleType: 'float32', valueType: 'float32', scale: 1, offset: 0 },
    };
    world.add('max', raster, { units: 'mm' });
    expect((await world.ask('count', { where: 'max(max, 1h) >= 0.7 and max > 0' })).count).toBe(1);
    expect((await world.ask('point', { value: 'min(max, 1h)', col: 0, row: 0 })).value).toBe(0.7);
    expect(printedValues({ ...raster, values: [...samples] })[0]).toBe(0.7);
  });

  it.each([
    [{ layer: 'a', value: 'a' }, /Both layer and value/],
    [{ value: 'max(a)' }, /has no duration/],
    [{ value: 'max(min(a), 1h)', from: iso(START) }, /min\(a\) has no duration/],
    [{ value: 'maxx(a, 1h)' }, /"max"/],
    [{ value: 'a', time: iso(START), from: iso(START) }, /time is given with from/],
  ])('refuses %j', async (query, message) => {
    await expect(steady(1).ask('count', query)).rejects.toMatchObject({
      kind: 'usage',
      message: expect.stringMatching(message),
    });
  });

  it('gives only clear errors for random text', () => {
    const words =
      'a b ( ( ) ) , , prev abs min max sum mean count longest first 1h 15m 0s 1e9d 2 - * / < >= and not'.split(' ');
    const texts = fc.array(fc.constantFrom(...words), { maxLength: 14 }).map((list) => list.join(' '));
    const property = fc.property(texts, fc.constantFrom(parseCondition, parseExpression), (text, parse) => {
      try {
        expect(parse(text, 64)).toHaveProperty('kind');
      } catch (error) {
        expect(error.kind).toBe('usage');
      }
    });
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });
});
