// NetCDF-4 through h5wasm, the HDF5 library itself: slow to load, but it knows every layout.
import { resolve } from 'node:path';
import * as h5 from 'h5wasm/node';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { SAMPLE_ARRAYS, sampleBytes } from '../../raster/samples.js';
import { checkChunkBytes } from '../chunks/plane.js';
import { damaged, unsupported } from '../common/refusals.js';
import { RECHUNK } from '../datasets/contiguous.js';
import {
  type Attribute,
  Attributes,
  type Dataset,
  MAX_TEXT_BYTES,
  type NumberType,
  readType,
  type Slab,
  type Variable,
} from '../datasets/dataset.js';
import {
  checkFilters,
  isOnlyDimension,
  MAX_GROUP_DEPTH,
  nameDimensions,
  numberType,
  unreadType,
} from './conventions.js';

/** Rows are fetched in slices of about this many bytes, or one row of chunks, to keep the library's heap small. */
const SLICE_BYTES = 2 ** 22;
/** HDF5's class of a type. */
const STRING = 3;

function guarded<Result>(call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    if (error instanceof IsoquadError) throw error;
    const cause = [...messageOf(error).matchAll(/#\d+: .*\(\): (.*)/g)].at(-1)?.[1] ?? messageOf(error).slice(0, 200);
    const { code, message } = damaged(`the HDF5 library cannot read it (${cause})`);
    // After a trap the library's memory cannot be trusted.
    const trapped = !(error instanceof Error) || error.name === 'RuntimeError' || error instanceof RangeError;
    throw new IsoquadError('bad-input', code, message, { cause: error, extra: trapped ? { replaceWorker: true } : {} });
  }
}

function typeOf({ type, size, signed, enum_type }: h5.Metadata): NumberType | undefined {
  return numberType(enum_type?.type ?? type, size, signed);
}

function attributesOf(owner: h5.Group | h5.Dataset): Attributes {
  const names = new Set(h5.Module.get_attribute_names(owner.file_id, owner.path));
  const read = (name: string): Attribute | undefined => {
    const { metadata, json_value } = new h5.Attribute(owner.file_id, owner.path, name);
    const values = [json_value ?? []].flat();
    const type = typeOf(metadata);
    if (type) return { type, values: values.map(Number) };
    return typeof values[0] === 'string' ? values.join(' ') : undefined;
  };
  return new Attributes((name) => (names.has(name) ? guarded(() => read(name)) : undefined));
}

function checkStorage(dataset: h5.Dataset): void {
  const { chunks, size, virtual_sources } = dataset.metadata;
  if (virtual_sources?.length)
    throw unsupported('is a virtual dataset that points at other files', 'h5repack -l CONTI IN OUT.nc');
  checkFilters(
    dataset.filters.map(({ id }) => id),
    [1, 2, 3, 4, 5, 6],
  );
  checkChunkBytes(
    (chunks ?? []).reduce((bytes, length) => bytes * length, size),
    RECHUNK,
  );
}

function readSlab(dataset: h5.Dataset, { at, rowAxis, colAxis, window }: Slab, target: Uint8Array): void {
  checkStorage(dataset);
  const rowBytes = window.width * sampleBytes(readType(typeOf(dataset.metadata) as NumberType));
  const chunkRows = dataset.metadata.chunks?.[rowAxis] ?? 1;
  const step = chunkRows * Math.ceil(SLICE_BYTES / rowBytes / chunkRows);
  for (let row = window.row, end = row + window.height; row < end; ) {
    const next = Math.min(end, (Math.floor(row / step) + 1) * step);
    const ranges = at.map((index, axis): [number, number] => {
      if (axis === colAxis) return [window.col, window.col + window.width];
      return axis === rowAxis ? [row, next] : [index, index + 1];
    });
    const found = at.length > 0 ? dataset.slice(ranges) : dataset.value;
    const { buffer } = asTypedArray(found, dataset.metadata);
    target.set(new Uint8Array(buffer), (row - window.row) * rowBytes);
    row = next;
  }
}

function asTypedArray(found: h5.OutputData | null, metadata: h5.Metadata): ArrayBufferView {
  if (found instanceof BigInt64Array || found instanceof BigUint64Array) return Float64Array.from(found, Number);
  if (ArrayBuffer.isView(found)) return found;
  return new SAMPLE_ARRAYS[readType(typeOf(metadata) as NumberType)](1).fill(Number(found));
}

function textReader(dataset: h5.Dataset, shape: number[]): Pick<Variable, 'isCharacters' | 'readText'> {
  const { type, size, total_size } = dataset.metadata;
  if (type !== STRING) return {};
  const isCharacters = size === 1 && shape.length > 0;
  const readText = (): string[] => {
    if (shape.length > (isCharacters ? 2 : 1) || total_size * size > MAX_TEXT_BYTES) return [];
    checkStorage(dataset);
    const strings = [dataset.value].flat().map(String);
    if (!isCharacters) return strings;
    const width = shape[shape.length - 1];
    return Array.from({ length: strings.length / width }, (_, row) =>
      strings.slice(row * width, (row + 1) * width).join(''),
    );
  };
  return { isCharacters, readText: () => guarded(readText) };
}

/** Also adds the attributes of each group to `groups`. */
function* variablesIn(group: h5.Group, depth: number, groups: Map<string, Attributes>): Generator<Variable> {
  for (const key of group.keys()) {
    const entity = group.get(key);
    if (entity instanceof h5.Group && depth < MAX_GROUP_DEPTH) {
      groups.set(entity.path.slice(1), attributesOf(entity));
      yield* variablesIn(entity, depth + 1, groups);
    }
    if (!(entity instanceof h5.Dataset) || !entity.shape) continue;
    const attributes = attributesOf(entity);
    if (isOnlyDimension(attributes)) continue;
    const { shape, metadata } = entity;
    const name = entity.path.slice(1);
    const scales = shape.map((_, axis) => entity.get_attached_scales(axis)[0]?.slice(1));
    yield {
      name,
      dimensions: nameDimensions(name, scales),
      shape,
      type: typeOf(metadata),
      unreadType: typeOf(metadata) ? undefined : unreadType(metadata.type, metadata.size),
      ...textReader(entity, shape),
      attributes,
      check: () => guarded(() => checkStorage(entity)),
      read: (slab, target) => guarded(() => readSlab(entity, slab, target)),
    };
  }
}

export async function readWithLibrary(path: string): Promise<Dataset> {
  (await h5.ready).activate_throwing_error_handler();
  const file = guarded(() => new h5.File(resolve(path), 'r'));
  let open = true;
  const close = (): void => {
    try {
      if (open) file.close();
    } catch {
      // Only a library that has already failed cannot close, and that failure is the one to report.
    }
    open = false;
  };
  try {
    const groups = new Map<string, Attributes>();
    const variables = new Map(
      guarded(() => [...variablesIn(file, 0, groups)]).map((variable) => [variable.name, variable]),
    );
    return { attributes: guarded(() => attributesOf(file)), groups, variables, close };
  } catch (error) {
    close();
    throw error;
  }
}
