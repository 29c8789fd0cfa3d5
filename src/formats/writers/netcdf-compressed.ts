// Compressed NetCDF-4, written by the HDF5 library. It goes back to what it has written, so it needs a temporary file.
import type * as h5 from 'h5wasm/node';
import { SAMPLE_ARRAYS } from '../../raster/samples.js';
import { type CfDataset, type CfVariable, rowsOf } from './cf-dataset.js';
import { attributeNumbers, type CfAttributes } from './cf-grid-mapping.js';
import { writeHdf5 } from './hdf5-output.js';

const DTYPES = { int32: '<i', float32: '<f', float64: '<d' } as const;
const CHUNK_SIDE = 256;
/** NetCDF's mark for a dimension that has no variable of its own. */
const BARE_DIMENSION = 'This is a netCDF dimension but not a netCDF variable.';

function writeAttributes(target: h5.Group | h5.Dataset, attributes: CfAttributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'string') target.create_attribute(name, value, [], `S${Buffer.byteLength(value) || 1}`);
    else if (value !== undefined) target.create_attribute(name, attributeNumbers(value));
  }
}

/** Gathers whole rows of chunks, so that no chunk is compressed twice. */
async function writePlanes(
  target: h5.Dataset,
  dataset: CfDataset,
  variable: CfVariable,
  pause: () => Promise<void>,
): Promise<void> {
  const { rows, rowLength } = rowsOf(dataset, variable);
  const height = dataset.dimensions.get(variable.dimensions.at(-2) as string) as number;
  for (let first = 0; first < rows; ) {
    const [step, top] = [Math.floor(first / height), first % height];
    const count = Math.min(CHUNK_SIDE, height - top);
    const band = new SAMPLE_ARRAYS[variable.type](count * rowLength);
    for (let done = 0; done < count; await pause()) {
      const values = await variable.read(first + done, count - done);
      band.set(values, done * rowLength);
      done += values.length / rowLength;
    }
    const leading: [number, number][] = variable.dimensions.length > 2 ? [[step, step + 1]] : [];
    for (let left = 0; left < rowLength; left += CHUNK_SIDE) {
      const width = Math.min(CHUNK_SIDE, rowLength - left);
      const chunk = band.slice(0, count * width);
      for (let y = 0; y < count; y++)
        chunk.set(band.subarray(y * rowLength + left, y * rowLength + left + width), y * width);
      target.write_slice([...leading, [top, top + count], [left, left + width]], chunk);
      await pause();
    }
    first += count;
  }
}

async function writeDataset(file: h5.File, dataset: CfDataset, pause: () => Promise<void>): Promise<void> {
  const { dimensions, variables } = dataset;
  writeAttributes(file, dataset.attributes);
  for (const [name, size] of dimensions) {
    if (variables.some((variable) => variable.name === name)) continue;
    file
      .create_dataset({ name, data: new Float32Array(size) })
      .make_scale(`${BARE_DIMENSION}${String(size).padStart(10)}`);
  }
  for (const variable of variables) {
    const { name, type, attributes } = variable;
    const shape = variable.dimensions.map((dimension) => dimensions.get(dimension) as number);
    const Values = SAMPLE_ARRAYS[type];
    let target: h5.Dataset;
    if (shape.length < 2)
      target = file.create_dataset({ name, data: await variable.read(0, 1), shape, dtype: DTYPES[type] });
    else {
      // It starts empty and is then enlarged, since the library wants all of a new dataset's values at once.
      const chunks = shape.map((size, axis) => (axis < shape.length - 2 ? 1 : Math.min(CHUNK_SIDE, size)));
      const empty = { data: new Values(0), shape: shape.map(() => 0), maxshape: shape };
      target = file.create_dataset({
        name,
        ...empty,
        dtype: DTYPES[type],
        chunks,
        compression: 'gzip',
        compression_opts: 3,
      });
      target.resize(shape);
      await writePlanes(target, dataset, variable, pause);
    }
    writeAttributes(target, attributes);
    if (dimensions.has(name)) target.make_scale(name);
    else for (const [axis, dimension] of variable.dimensions.entries()) target.attach_scale(axis, `/${dimension}`);
  }
}

/** `pause` is awaited between chunks, which the library compresses without letting the event loop turn. */
export async function* compressedNetcdf(dataset: CfDataset, pause: () => Promise<void>): AsyncGenerator<Uint8Array> {
  const written = await writeHdf5((file, check) =>
    writeDataset(file, dataset, () => {
      check();
      return pause();
    }),
  );
  try {
    yield* written.read();
  } finally {
    await written.close();
  }
}
