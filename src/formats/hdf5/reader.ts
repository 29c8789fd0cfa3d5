// NetCDF-4 without the HDF5 library, for the layouts that the NetCDF library writes by default.

import { releaseWorkspace } from '../chunks/plane.js';
import { halfValues } from '../chunks/steps.js';
import type { ByteSource } from '../common/byte-source.js';
import { damaged, unsupported } from '../common/refusals.js';
import { Attributes, byteRows, converted, type Dataset, type Variable } from '../datasets/dataset.js';
import { isOnlyDimension, MAX_GROUP_DEPTH, nameDimensions } from './conventions.js';
import { Cursor, Hdf5File, untilNull } from './file.js';
import { loadFilters, parseFilters } from './filters.js';
import { globalObject } from './heaps.js';
import { Hdf5Object, MESSAGE } from './objects.js';
import { storageReader } from './storage.js';
import { AttributeTable, type Datatype, parseDatatype, parseShape } from './values.js';

interface Member {
  name: string;
  object: Hdf5Object;
}

/** Every object under a group, by address. */
function collect(file: Hdf5File, group: Member, depth: number, found: Map<number, Member>): void {
  for (const [name, address] of group.object.links()) {
    if (found.has(address) || address === file.root) continue;
    const member = { name: depth === 0 ? name : `${group.name}/${name}`, object: new Hdf5Object(file, address) };
    found.set(address, member);
    if (depth < MAX_GROUP_DEPTH) collect(file, member, depth + 1, found);
  }
}

/** Reads an object's attributes on first use: a GOES file has dozens of variables that no one asks about. */
function lazyTable(file: Hdf5File, object: Hdf5Object): () => AttributeTable {
  let table: AttributeTable | undefined;
  return () => {
    table ??= new AttributeTable(file, object);
    return table;
  };
}

function notNumbers(): never {
  throw damaged('text stands where numbers belong');
}

/** Text is read as bytes: the strings themselves, or references to them in the global heap. */
function textReader(
  file: Hdf5File,
  object: Hdf5Object,
  shape: number[],
  { kind, size }: Datatype,
): Pick<Variable, 'isCharacters' | 'readText'> {
  if (kind !== 'string' && kind !== 'strings') return {};
  const isCharacters = size === 1 && shape.length > 0;
  const readText = (): string[] => {
    const filters = parseFilters(object.message(MESSAGE.filters));
    const textBytes = isCharacters ? undefined : size;
    const { read } = storageReader(file, {
      object,
      shape,
      type: 'uint8',
      size: 1,
      littleEndian: true,
      filters,
      textBytes,
    });
    const rows = byteRows(isCharacters ? shape : [...shape, size], read);
    return rows.map((row) => untilNull(kind === 'string' ? row : globalObject(file, new Cursor(row))));
  };
  return { isCharacters, readText };
}

/** Throws `NeedsLibrary`, here or when attributes are first read, for what it does not know. */
export async function readHdf5(source: ByteSource, start: number): Promise<Dataset> {
  const file = new Hdf5File(source, start);
  const root = new Hdf5Object(file, file.root);
  const members = new Map<number, Member>();
  collect(file, { name: '', object: root }, 0, members);
  // Before anything can be left to the library, which would open whatever paths the file names.
  if ([...members.values()].some(({ object }) => object.message(MESSAGE.externalFiles))) {
    throw unsupported('keeps its values in other files', 'h5repack -l CONTI IN OUT.nc');
  }

  const variables = new Map<string, Variable>();
  const groups = new Map<string, Attributes>();
  for (const { name, object } of members.values()) {
    const table = lazyTable(file, object);
    const attributes = new Attributes((key) => table().get(key));
    if (!object.message(MESSAGE.layout)) {
      groups.set(name, attributes);
      continue;
    }
    const [space, datatype] = [object.message(MESSAGE.dataspace), object.message(MESSAGE.datatype)];
    if (!space || !datatype) throw damaged(`${name} has no shape or no type`);
    const shape = parseShape(space);
    if (!shape || (shape.length === 1 && isOnlyDimension(attributes))) continue;
    const stored = parseDatatype(datatype);
    const { type, unreadType, size, littleEndian } = stored;
    const filters = type ? parseFilters(object.message(MESSAGE.filters)) : [];
    await loadFilters(filters);
    const attached = shape.length > 0 ? table().scales() : [];
    const scales = shape.map((_, axis) => members.get(attached[axis] ?? -1)?.name);
    const reader = type
      ? storageReader(file, { object, shape, type, size, littleEndian, filters })
      : { read: notNumbers, ...textReader(file, object, shape, stored) };
    const variable = { name, dimensions: nameDimensions(name, scales), shape, type, unreadType, attributes, ...reader };
    const halves = stored.kind === 'half' ? halfValues() : undefined;
    variables.set(name, halves ? converted(variable, 'float32', (bits) => halves[bits]) : variable);
  }
  const global = lazyTable(file, root);
  const attributes = new Attributes((key) => global().get(key));
  return { attributes, groups, variables, close: () => releaseWorkspace(source) };
}
