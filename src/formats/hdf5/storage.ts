import { SAMPLE_ARRAYS } from '../../raster/samples.js';
import { type Chunk, checkChunkBytes, type Plane, readPlane, type Step } from '../chunks/plane.js';
import { separatePlanes } from '../chunks/steps.js';
import { damaged } from '../common/refusals.js';
import { numberSteps, packedStrides, RECHUNK, readContiguous } from '../datasets/contiguous.js';
import { decodeNumbers, type NumberType, readType, type Slab, type Variable } from '../datasets/dataset.js';
import { type Node, readNode } from './btrees.js';
import { Cursor, type Hdf5File, NeedsLibrary, UNDEFINED_ADDRESS } from './file.js';
import { filterSteps } from './filters.js';
import { type Hdf5Object, MESSAGE } from './objects.js';

const COMPACT = 0;
const CONTIGUOUS = 1;
const CHUNKED = 2;
const MAX_NODES = 4096;

type StorageReader = Pick<Variable, 'read' | 'check' | 'chunkShape'>;

/** A dataset of numbers. */
export interface Numbers {
  object: Hdf5Object;
  shape: number[];
  type: NumberType;
  size: number;
  littleEndian: boolean;
  filters: number[];
  /** For text: the bytes of each element, which are read as uint8 along one more dimension. */
  textBytes?: number;
}

/** The sample that stands for what was never written. */
function fillSample({ object, type, size, littleEndian }: Numbers): Uint8Array {
  const modern = object.message(MESSAGE.fill);
  const defined = modern && (modern.uint(1) < 3 ? modern.skip(2).uint(1) : modern.uint(1) & 32);
  const fields = defined ? modern : object.message(MESSAGE.oldFill);
  const [fill] = fields?.uint(4) === size ? decodeNumbers(fields.take(size), type, littleEndian) : [0];
  return new Uint8Array(new SAMPLE_ARRAYS[readType(type)](1).fill(fill).buffer);
}

/** Finds chunks in a version 1 B-tree, whose keys are a length, a filter mask and the chunk's first index. */
class ChunkIndex {
  private readonly file: Hdf5File;
  private readonly root: number;
  private readonly keyBytes: number;
  private readonly nodes = new Map<number, Node>();

  constructor(file: Hdf5File, root: number, rank: number) {
    this.file = file;
    this.root = root;
    this.keyBytes = 8 * (rank + 2);
  }

  find(origin: number[]): { offset: number; length: number; skipped: number } | undefined {
    if (this.root === UNDEFINED_ADDRESS) return undefined;
    const step = this.keyBytes + 8;
    for (let node = this.node(this.root); ; ) {
      // The last entry that does not start after the chunk.
      let [low, high] = [0, node.count];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (compare(node.entries, middle * step, origin) <= 0) low = middle + 1;
        else high = middle;
      }
      if (low === 0) return undefined;
      const at = (low - 1) * step;
      const { entries, level } = node;
      const child = new Cursor(entries, at + this.keyBytes).uint(8);
      if (level > 0) node = this.node(child, level - 1);
      else if (compare(entries, at, origin) !== 0) return undefined;
      else
        return {
          offset: this.file.base + child,
          length: entries.readUInt32LE(at),
          skipped: entries.readUInt32LE(at + 4),
        };
    }
  }

  private node(address: number, level?: number): Node {
    const known = this.nodes.get(address);
    if (known && known.level === (level ?? known.level)) return known;
    if (this.nodes.size > MAX_NODES) this.nodes.clear();
    const node = readNode(this.file, address, this.keyBytes, level);
    this.nodes.set(address, node);
    return node;
  }
}

function compare(entries: Buffer, key: number, origin: number[]): number {
  for (let axis = 0, at = key + 8; axis < origin.length; axis++, at += 8) {
    const difference = entries.readUInt32LE(at) + 2 ** 32 * entries.readUInt32LE(at + 4) - origin[axis];
    if (difference !== 0) return difference;
  }
  return 0;
}

function chunkedReader(file: Hdf5File, numbers: Numbers, root: number, chunkShape: number[]): StorageReader {
  const { shape, type, size, littleEndian, filters, textBytes } = numbers;
  const index = new ChunkIndex(file, root, numbers.shape.length);
  const packed = packedStrides(chunkShape, size);
  const capacity = chunkShape.reduce((bytes, length) => bytes * length, size);
  const pipelines = new Map<string, Step[]>();
  const stepsFor = (skipped: number, depth: number): Step[] => {
    const key = `${skipped} ${depth}`;
    const steps = pipelines.get(key) ?? [
      ...filterSteps(filters, skipped, capacity, textBytes ?? size),
      ...numberSteps(type, littleEndian),
      ...(depth > 1 ? [separatePlanes(capacity, depth, size)] : []),
    ];
    pipelines.set(key, steps);
    return steps;
  };

  const check = (): void => {
    checkChunkBytes(capacity, RECHUNK);
    stepsFor(0, 1);
  };
  const read = ({ at, rowAxis, colAxis, window }: Slab, target: Uint8Array): void => {
    check();
    const [chunkWidth, chunkHeight] = [chunkShape[colAxis] ?? 1, chunkShape[rowAxis] ?? 1];
    const origin = at.map((position, axis) => position - (position % chunkShape[axis]));
    // Planes along dimensions after the columns are interleaved. They are put apart, so that some can be kept without the rest.
    const depth = rowAxis >= 0 && colAxis >= 0 ? packed[colAxis] / size : 1;
    const strides = packed.map((step, axis) =>
      depth > 1 && axis > colAxis ? (step * capacity) / size / depth : step / depth,
    );
    const usual = stepsFor(0, depth);
    const chunk = (across: number, down: number): Chunk | undefined => {
      if (colAxis >= 0) origin[colAxis] = across * chunkWidth;
      if (rowAxis >= 0) origin[rowAxis] = down * chunkHeight;
      const found = index.find(origin);
      return (
        found && {
          offset: found.offset,
          length: found.length,
          steps: found.skipped ? stepsFor(found.skipped, depth) : usual,
        }
      );
    };
    const chunks = Math.ceil((shape[colAxis] ?? 1) / chunkWidth) * Math.ceil((shape[rowAxis] ?? 1) / chunkHeight);
    const [planeBytes, unit] = [chunkWidth * chunkHeight * size, strides[rowAxis - 1] ?? capacity / depth];
    const plane: Plane = {
      source: file.source,
      chunkWidth,
      chunkHeight,
      sampleBytes: size,
      start: at.reduce((bytes, position, axis) => bytes + (position - origin[axis]) * strides[axis], 0),
      colStep: strides[colAxis] ?? size,
      rowStep: strides[rowAxis] ?? size,
      capacity,
      sharing: rowAxis >= 0 && capacity > planeBytes ? { chunkBytes: capacity, planeBytes, unit, chunks } : undefined,
      fill: fillSample(numbers),
      chunk,
    };
    readPlane(plane, window, target);
  };
  return { read, check, chunkShape };
}

/** How to read a dataset, by its layout. */
export function storageReader(file: Hdf5File, numbers: Numbers): StorageReader {
  const { object, shape, type, size, littleEndian, textBytes } = numbers;
  const withText = (lengths: number[]): number[] => (textBytes === undefined ? lengths : [...lengths, textBytes]);
  const layout = object.message(MESSAGE.layout) as Cursor;
  const [version, kind] = [layout.uint(1), layout.uint(1)];
  if (version < 3 || kind > CHUNKED || (kind === CHUNKED && version > 3)) throw new NeedsLibrary();
  if (kind === CHUNKED) {
    const [rank, root] = [layout.uint(1) - 1, layout.uint(8)];
    const chunkShape = shape.map(() => layout.uint(4));
    if (rank !== shape.length || chunkShape.includes(0) || layout.uint(4) !== (textBytes ?? size)) {
      throw damaged(`an array of shape ${shape} claims chunks of ${chunkShape}`);
    }
    return chunkedReader(file, numbers, root, withText(chunkShape));
  }
  const address = kind === COMPACT ? object.addressOf(MESSAGE.layout) + 4 : layout.uint(8);
  if (address === UNDEFINED_ADDRESS) {
    return chunkedReader(file, numbers, address, withText(shape.map((_, axis) => (axis < shape.length - 2 ? 1 : 256))));
  }
  const stored = layout.uint(kind === CONTIGUOUS ? 8 : 2);
  if (stored !== withText(shape).reduce((bytes, length) => bytes * length, size)) {
    throw damaged(`an array of shape ${shape} is stored in ${stored} bytes`);
  }
  const array = {
    source: file.source,
    offset: file.base + address,
    strides: packedStrides(withText(shape), size),
    type,
    littleEndian,
  };
  return { read: (slab, target) => readContiguous(array, slab, target) };
}
