import { MemoryArchive } from '../../src/archive/memory-archive.js';
import { TileBuilder } from '../../src/bmmq/tile-builder.js';
import { DEFAULT_LIMITS } from '../../src/config/limits.js';
import { QueryEngine } from '../../src/query/engine.js';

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
export function memoryWorld({ cacheBytes = 2 ** 26, limits = {} } = {}) {
  const scenes = new MemoryArchive();
  const { files, all } = scenes;
  const reads = [];
  const store = {
    read(key, ranges) {
      reads.push({ key, ranges });
      return scenes.read(key, ranges);
    },
  };

  function add(
    layer,
    { width, height, samples, mask, scale, nodata },
    { time, tileSize, place, units, ...options } = {},
  ) {
    const cells = { samples: new Uint8Array(samples.buffer), mask };
    scenes.add(
      layer,
      { grid: { width, height, ...place }, cells, scale, nodata, time, tileSize, units },
      options,
      builder,
    );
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
    let printed = known.get(value);
    // A normal float32 keeps any six digits, so a shorter number is found at six too, with zeros after it.
    for (let digits = Math.abs(value) < 2 ** -126 ? 1 : 6; printed === undefined; digits++) {
      const rounded = Number(value.toPrecision(digits));
      if (Math.fround(rounded) !== value) continue;
      printed = rounded;
      known.set(value, printed);
    }
    return printed;
  });
}

/** The row-major indexes of the cells that pass a test. */
export function scan({ width, height }, test) {
  const found = [];
  for (let i = 0; i < width * height; i++) if (test(i, i % width, Math.floor(i / width))) found.push(i);
  return found;
}

export const indexesOf = (cells, width) => cells.map(({ col, row }) => row * width + col).sort((a, b) => a - b);
