import fc from 'fast-check';
import { SAMPLE_ARRAYS, SAMPLE_TYPES } from '../../src/raster/samples.js';

/** A small seeded generator of numbers in [0, 1). */
export function random(seed) {
  let state = (seed * 2654435761 + 1) | 0;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return ((state ^ (state >>> 15)) >>> 0) / 2 ** 32;
  };
}

const LIMITS = {
  uint8: [0, 255],
  int8: [-128, 127],
  uint16: [0, 65535],
  int16: [-32768, 32767],
  uint32: [0, 2 ** 32 - 1],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  float32: [-3.4028234663852886e38, 3.4028234663852886e38],
  float64: [-Number.MAX_VALUE, Number.MAX_VALUE],
};

/** Smooth hills with flat patches, noise, holes and awkward numbers: something for every path of the encoder. */
export function makeRaster({
  width,
  height,
  type,
  seed,
  scale = 1,
  offset = 0,
  single = false,
  wild = true,
  masked = false,
}) {
  const next = random(seed);
  const float = type.startsWith('float');
  const [lowest, highest] = LIMITS[type];
  const span = float ? 100 : Math.min(highest - lowest, 2 ** (3 + Math.floor(next() * 30)));
  const base =
    float || !wild ? Math.max(lowest, -span / 2) : [lowest, highest - span, Math.max(lowest, -span / 2)][seed % 3];
  const odd = float ? [Number.NaN, Infinity, -Infinity, -0, 0, 0.7, 1e-40, lowest, highest] : [lowest, highest, 0];
  const fill = float ? -9999 : Math.round(base + span / 3);
  const [noise, oddShare, holeShare] = [next() * 0.1, wild && next() < 0.5 ? 0.002 : 0, next() < 0.5 ? 0.02 : 0];
  const [fx, fy, phase] = [0.005 + next() * 0.05, 0.005 + next() * 0.05, next() * 6];
  const samples = new SAMPLE_ARRAYS[type](width * height);
  const mask = masked ? new Uint8Array(width * height) : undefined;
  const across = new Float64Array(width).map((_, col) => Math.sin(col * fx + phase));
  const down = new Float64Array(height).map((_, row) => Math.cos(row * fy + phase));
  for (let i = 0; i < samples.length; i++) {
    const col = i % width;
    const row = (i - col) / width;
    const wave = across[col] * down[row];
    samples[i] = base + span * (wave > 0.6 ? 0.8 : 0.45 + 0.45 * wave + noise * next());
    if (holeShare && (wave < -0.7 || next() < holeShare)) samples[i] = fill;
    if (next() < oddShare) samples[i] = odd[Math.floor(next() * odd.length)];
    if (mask) mask[i] = col % 200 > 150 && (row % 90 > 40 || next() < 0.5) ? 0 : 1 + (i % 255);
  }
  const valueType = type === 'float32' || (single && samples.BYTES_PER_ELEMENT <= 2) ? 'float32' : 'float64';
  const cast = valueType === 'float32' ? Math.fround : (number) => number;
  const nodata = {
    values: holeShare ? [fill] : [],
    ...(seed % 5 === 0 && { validMin: base + span * 0.2, validMax: base + span * 0.85 }),
  };
  const { validMin = -Infinity, validMax = Infinity } = nodata;
  const values = new Float64Array(samples);
  for (let i = 0; i < values.length; i++) {
    const stored = values[i];
    const invalid = (holeShare && stored === fill) || stored < validMin || stored > validMax || mask?.[i] === 0;
    values[i] = invalid ? Number.NaN : cast(cast(stored * cast(scale)) + cast(offset));
  }
  return {
    width,
    height,
    samples,
    mask,
    nodata,
    values,
    scale: { sampleType: type, valueType, scale: cast(scale), offset: cast(offset) },
  };
}

export const anySize = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(fc.integer({ min: 1, max: 330 }), fc.integer({ min: 1, max: 330 })) },
  fc.constantFrom([1, 1], [16, 16], [128, 128], [256, 256], [129, 257], [17, 4097], [4097, 3]),
);

export const anyRecipe = fc
  .record({
    size: anySize,
    type: fc.constantFrom(...SAMPLE_TYPES),
    seed: fc.nat(1e6),
    scale: fc.constantFrom(1, 1, 0.1, -0.0025, -3),
    offset: fc.constantFrom(0, 0, 190, -0.3),
    single: fc.boolean(),
    masked: fc.constantFrom(false, false, true),
  })
  .map(({ size: [width, height], ...rest }) => ({ width, height, ...rest }));

export const anyBins = fc.oneof(
  fc.constantFrom(undefined, 1, 2, 8, 255),
  fc
    .uniqueArray(fc.integer({ min: -600, max: 600 }), { minLength: 1, maxLength: 12 })
    .map((edges) => edges.sort((a, b) => a - b).map((edge) => edge / 10)),
);

/** Builds one tile from a whole raster, and copies the file out. */
export function buildTile(builder, raster, options = {}) {
  const { width, height, samples, mask, scale, nodata } = raster;
  const cells = builder.cells({ col: 0, row: 0, width, height }, scale.sampleType, Boolean(mask));
  cells.samples.set(new Uint8Array(samples.buffer));
  cells.mask?.set(mask);
  const built = builder.build(scale, nodata, options);
  return { ...built, bytes: built.bytes.slice() };
}
