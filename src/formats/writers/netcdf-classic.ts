// NetCDF in its 64-bit offset format. Every reader opens it, and each row has its place before any is computed.
import { IsoquadError } from '../../errors/errors.js';
import { sampleBytes } from '../../raster/samples.js';
import { type CfDataset, type CfVariable, rowsOf } from './cf-dataset.js';
import { attributeNumbers, type CfArray, type CfAttributes } from './cf-grid-mapping.js';
import { fixedSection, type Section, type SizedFile, sizedFile } from './sized-file.js';

const TYPE_CODES = { char: 2, int32: 4, float32: 5, float64: 6 } as const;
const LIST_TAGS = { dimensions: 10, variables: 11, attributes: 12 } as const;
/** Only the last variable may be this large, and its size is then written as this. */
const TOO_LARGE = 2 ** 32 - 1;

function words(...values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer).swap32();
}

function withCount(count: number, bytes: Buffer): Buffer {
  return Buffer.concat([words(count), bytes], 4 + 4 * Math.ceil(bytes.length / 4));
}

const text = (value: string): Buffer => withCount(Buffer.byteLength(value), Buffer.from(value));

function list(kind: keyof typeof LIST_TAGS, items: Buffer[][]): Buffer {
  return Buffer.concat([words(items.length > 0 ? LIST_TAGS[kind] : 0, items.length), ...items.flat()]);
}

/** Turns the array's own bytes round. */
function bigEndian(values: CfArray): Buffer {
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
  return values instanceof Float64Array ? bytes.swap64() : bytes.swap32();
}

function numbersAttribute(name: string, values: CfArray): Buffer[] {
  const type = values instanceof Int32Array ? 'int32' : values instanceof Float32Array ? 'float32' : 'float64';
  return [text(name), words(TYPE_CODES[type]), withCount(values.length, bigEndian(values))];
}

function attributeItems(attributes: CfAttributes): Buffer[][] {
  return Object.entries(attributes).flatMap(([name, value]) => {
    if (value === undefined) return [];
    if (typeof value === 'string') return [[text(name), words(TYPE_CODES.char), text(value)]];
    return [numbersAttribute(name, attributeNumbers(value))];
  });
}

function header(dataset: CfDataset, sections: readonly Section[], dataStart: number): Buffer {
  const names = [...dataset.dimensions.keys()];
  let begin = dataStart;
  const variable = ({ name, type, dimensions, attributes }: CfVariable, index: number): Buffer[] => {
    const [start, bytes] = [begin, sections[index].units * sections[index].unitBytes];
    begin += bytes;
    return [
      text(name),
      words(dimensions.length, ...dimensions.map((dimension) => names.indexOf(dimension))),
      list('attributes', attributeItems(attributes)),
      words(TYPE_CODES[type], Math.min(bytes, TOO_LARGE), Math.floor(start / 2 ** 32), start % 2 ** 32),
    ];
  };
  return Buffer.concat([
    Buffer.from('CDF\x02'),
    words(0), // No dimension is unlimited, so there are no records.
    list(
      'dimensions',
      [...dataset.dimensions].map(([name, size]) => [text(name), words(size)]),
    ),
    list('attributes', attributeItems(dataset.attributes)),
    list('variables', dataset.variables.map(variable)),
  ]);
}

export function classicNetcdf(dataset: CfDataset): SizedFile {
  const sections = dataset.variables.map((variable): Section => {
    const { rows, rowLength } = rowsOf(dataset, variable);
    return {
      units: rows,
      unitBytes: rowLength * sampleBytes(variable.type),
      make: async (first, count) => bigEndian(await variable.read(first, count)),
    };
  });
  if (sections.slice(0, -1).some(({ units, unitBytes }) => units * unitBytes >= TOO_LARGE)) {
    const message =
      'The positions of so many cells do not fit in classic NetCDF. Add compress=deflate, or ask for a window.';
    throw new IsoquadError('limit', 'raster-too-large', message);
  }
  return sizedFile([fixedSection(header(dataset, sections, header(dataset, sections, 0).length)), ...sections]);
}
