import { openRaster } from '../../src/formats/open.js';
import { asSamples, sampleBytes } from '../../src/raster/samples.js';
import { valueFunction } from '../../src/raster/scale.js';

export const whole = ({ width, height }) => ({ col: 0, row: 0, width, height });

/** The stored numbers of a window, read into memory that starts dirty. */
export async function readCells(file, field, window = whole(field.grid)) {
  const count = window.width * window.height;
  const samples = new Uint8Array(count * sampleBytes(field.scale.sampleType)).fill(0xa5);
  const mask = field.masked ? new Uint8Array(count).fill(0xa5) : undefined;
  await file.read(field, window, { samples, mask });
  return { stored: asSamples(samples, field.scale.sampleType), mask };
}

/** Physical values by a plain scan, with NaN for nodata. */
export async function readValues(file, field, window = whole(field.grid)) {
  const { stored, mask } = await readCells(file, field, window);
  const { values: marks, validMin = -Infinity, validMax = Infinity } = field.nodata;
  const toValue = valueFunction(field.scale);
  const values = new Float64Array(stored.length);
  for (let cell = 0; cell < stored.length; cell++) {
    const number = stored[cell];
    if (!mask && cell > 0 && number === stored[cell - 1] && number !== 0) values[cell] = values[cell - 1];
    else if (mask?.[cell] === 0 || number < validMin || number > validMax || marks.includes(number)) values[cell] = NaN;
    else values[cell] = toValue(number);
  }
  return values;
}

/** Opens a file for the length of one call. */
export async function withRaster(path, options, use) {
  const file = await openRaster(path, path, options);
  try {
    return await use(file);
  } finally {
    file.close();
  }
}

/** Every field of a file with its values, and the warnings. */
export function readAll(path, options = {}) {
  return withRaster(path, options, async (file) => {
    const fields = [];
    for (const field of file.fields) fields.push({ ...field, values: await readValues(file, field) });
    return { fields, warnings: file.warnings };
  });
}
