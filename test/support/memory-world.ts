import { storedScale, TileBuilder } from '../../src/bmmq/tile-builder.js';
import { DEFAULT_LIMITS } from '../../src/config/limits.js';
import { QueryEngine } from '../../src/query/engine.js';
import { tileWindows } from '../../src/raster/grid.js';

const builder = new TileBuilder();
export const GOES_EAST = {
  kind: 'geostationary',
  lon0: -75,
  height: 35786023,
  semiMajor: 6378137,
  semiMinor: 6356752.31414,
  sweep: 'x',
};

/** A full disk of `side`² cells, under a satellite at `lon0`. */
export function fullDisk(side, lon0 = -75) {
  const half = 0.151872 * GOES_EAST.height;
  return { transform: [-half, (2 * half) / side, 0, half, 0, (-2 * half) / side], crs: { ...GOES_EAST, lon0 } };
}

/** An engine over scenes held in memory, with a record of its reads. */
export function memoryWorld({ cacheBytes = 2 ** 28, limits = {} } = {}) {
  const files = new Map();
  const reads = [];
  const all = [];
  const current = (layer) =>
    all.filter((scene) => scene.layer === layer && !scene.retired).sort((a, b) => a.time - b.time);
  const store = {
    async read(key, ranges) {
      reads.push({ key, ranges });
      return ranges.map(({ offset, length, into = new Uint8Array(length) }) => {
        into.set(files.get(key).subarray(offset, offset + length));
        return into;
      });
    },
  };
  const scenes = {
    layers: async () =>
      [...new Set(all.map(({ layer }) => layer))].sort().map((name) => ({
        name,
        sceneCount: current(name).length,
        earliest: current(name)[0].time,
        latest: current(name).at(-1),
      })),
    sceneAt: async (layer, time = Infinity) => current(layer).findLast((scene) => scene.time <= time),
    async scenes(layer, { from = -Infinity, to = Infinity, order, limit }) {
      const found = current(layer).filter(({ time }) => time >= from && time < to);
      return (order === 'asc' ? found : found.reverse()).slice(0, limit);
    },
    revision: async (layer, time, revision) =>
      all.find((scene) => scene.layer === layer && scene.time === time && scene.revision === revision),
  };

  function add(layer, raster, { time = 0, tileSize = 4096, place = {}, units, ...options } = {}) {
    const { width, height, samples, mask, scale, nodata } = raster;
    const grid = { width, height, ...place };
    const built = tileWindows(grid, tileSize).map((window) => {
      const cells = builder.cells(window, scale.sampleType, Boolean(mask));
      const size = samples.BYTES_PER_ELEMENT;
      for (let row = 0; row < window.height; row++) {
        const first = (window.row + row) * width + window.col;
        cells.samples.set(new Uint8Array(samples.buffer, first * size, window.width * size), row * window.width * size);
        cells.mask?.set(mask.subarray(first, first + window.width), row * window.width);
      }
      const tile = builder.build(scale, nodata, options);
      const key = `${layer}/${files.size}`;
      files.set(key, tile.bytes.slice());
      return { ...tile, ref: { key, bytes: tile.bytes.length, headBytes: tile.headBytes } };
    });
    const older = current(layer).find((scene) => scene.time === time);
    if (older) older.retired = true;
    all.push({
      ...{ layer, time, grid, tileSize, units, revision: (older?.revision ?? 0) + 1, sources: [], complete: true },
      scale: storedScale(scale, options),
      tiles: built.map(({ ref }) => ref),
      valid: built.reduce((sum, { valid }) => sum + valid, 0),
      min: String(Math.min(...built.map(({ min }) => min))),
      max: String(Math.max(...built.map(({ max }) => max))),
    });
  }

  const engine = new QueryEngine({ scenes, store, cacheBytes, limits: { ...DEFAULT_LIMITS, ...limits } });
  async function bytes(route, parameters) {
    const chunks = [];
    for await (const chunk of (await engine.answer(route, parameters)).body) chunks.push(chunk);
    return Buffer.concat(chunks);
  }
  /** Follows `next` to the end, and joins the lists. */
  async function paged(route, parameters) {
    let [entries, cursor] = [[], undefined];
    do {
      const page = await engine.json(route, { ...parameters, cursor });
      [entries, cursor] = [entries.concat(page[route]), page.next];
    } while (cursor);
    return entries;
  }
  return {
    add,
    engine,
    store,
    files,
    reads,
    all,
    bytes,
    paged,
    ask: (route, parameters) => engine.json(route, parameters),
  };
}

/** A float64 raster from a function of the column and row. */
export function rasterOf(width, height, valueAt) {
  const samples = new Float64Array(width * height).map((_, i) => valueAt(i % width, Math.floor(i / width)));
  return {
    width,
    height,
    samples,
    values: samples,
    nodata: { values: [] },
    scale: { sampleType: 'float64', valueType: 'float64', scale: 1, offset: 0 },
  };
}

/** The values as they print, by trying ever more digits. */
export function printedValues({ values, scale }) {
  const known = new Map();
  return values.map((value) => {
    if (scale.valueType === 'float64' || !Number.isFinite(value)) return value + 0;
    for (let digits = 1; !known.has(value); digits++) {
      if (Math.fround(Number(value.toPrecision(digits))) === value) known.set(value, Number(value.toPrecision(digits)));
    }
    return known.get(value);
  });
}

/** The row-major indexes of the cells that pass a test. */
export function scan({ width, height }, test) {
  const found = [];
  for (let i = 0; i < width * height; i++) if (test(i, i % width, Math.floor(i / width))) found.push(i);
  return found;
}

export const indexesOf = (cells, width) => cells.map(({ col, row }) => row * width + col).sort((a, b) => a - b);
