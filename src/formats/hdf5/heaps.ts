import { damaged } from '../common/refusals.js';
import { bytesFor, treeRecords } from './btrees.js';
import { Cursor, type Hdf5File, lookup3, NeedsLibrary } from './file.js';

/** Where an object keeps its links or attributes once it has more than a few. */
export class FractalHeap {
  private readonly file: Hdf5File;
  private readonly checksummed: boolean;
  private readonly hugeTree: number;
  private readonly width: number;
  private readonly firstBlockBytes: number;
  private readonly maxDirectBytes: number;
  private readonly offsetBytes: number;
  private readonly lengthBytes: number;
  private readonly root: number;
  private readonly rootRows: number;
  private readonly blocks = new Map<number, Buffer>();

  constructor(file: Hdf5File, address: number) {
    this.file = file;
    const head = file.structure('FRHP', address, 146).skip(3);
    if (head.uint(2) !== 0) throw new NeedsLibrary();
    this.checksummed = (head.uint(1) & 2) !== 0;
    const maxObjectBytes = head.uint(4);
    this.hugeTree = head.skip(8).uint(8);
    this.width = head.skip(80).uint(2);
    this.firstBlockBytes = head.uint(8);
    this.maxDirectBytes = head.uint(8);
    this.offsetBytes = Math.ceil(head.uint(2) / 8);
    this.lengthBytes = Math.min(Math.ceil(Math.log2(this.maxDirectBytes) / 8), bytesFor(maxObjectBytes));
    this.root = head.skip(2).uint(8);
    this.rootRows = head.uint(2);
    head.verify();
  }

  object(id: Buffer): Buffer {
    const fields = new Cursor(id);
    const kind = fields.uint(1) >> 4;
    if (kind === 2) return fields.take((id[0] & 15) + 1);
    if (kind === 1) return this.huge(fields.uint(Math.min(fields.left, 8)));
    const [offset, length] = [fields.uint(this.offsetBytes), fields.uint(this.lengthBytes)];
    const block =
      this.rootRows === 0
        ? this.direct(this.root, this.firstBlockBytes, offset)
        : this.indirect(this.root, this.rootRows, offset);
    return block.take(length);
  }

  private huge(key: number): Buffer {
    const record = treeRecords(this.file, this.hugeTree).find((bytes) => new Cursor(bytes, 16).uint(8) === key);
    if (!record) throw damaged('one of its long attributes is missing');
    const fields = new Cursor(record);
    return this.file.read(fields.uint(8), fields.uint(8));
  }

  private direct(address: number, size: number, offset: number): Cursor {
    let block = this.blocks.get(address);
    if (!block) {
      // The checksum stands in the header, and is worked out with zeros in its place.
      block = Buffer.from(this.file.structure('FHDB', address, size).bytes);
      const at = 13 + this.offsetBytes;
      if (this.checksummed && block.readUInt32LE(at) !== lookup3(block.fill(0, at, at + 4))) {
        throw damaged('its HDF5 metadata fails a checksum');
      }
      this.blocks.set(address, block);
    }
    return new Cursor(block).skip(offset);
  }

  /** Blocks form a table: the first two rows hold the smallest, and each row after doubles them. */
  private indirect(address: number, rows: number, offset: number): Cursor {
    const { width, firstBlockBytes } = this;
    const headBytes = 13 + this.offsetBytes;
    const table =
      this.blocks.get(address) ?? this.file.structure('FHIB', address, headBytes + rows * width * 8 + 4).bytes;
    if (!this.blocks.has(address)) new Cursor(table, table.length - 4).verify();
    this.blocks.set(address, table);
    for (let row = 0, rest = offset; row < rows; row++) {
      const size = firstBlockBytes * 2 ** Math.max(row - 1, 0);
      if (rest < size * width) {
        const child = new Cursor(table, headBytes).skip(8 * (row * width + Math.floor(rest / size))).uint(8);
        if (size <= this.maxDirectBytes) return this.direct(child, size, rest % size);
        return this.indirect(child, Math.min(row - Math.log2(width), rows - 1), rest % size);
      }
      rest -= size * width;
    }
    throw damaged(`its heap at address ${address} has no offset ${offset}`);
  }
}

/** A value of variable length, such as a string, from the 16 bytes that stand for it. */
export function globalObject(file: Hdf5File, reference: Cursor): Buffer {
  const [count, address, wanted] = [reference.uint(4), reference.uint(8), reference.uint(4)];
  if (count === 0) return Buffer.alloc(0);
  const size = file.structure('GCOL', address, 16).skip(4).uint(8);
  for (const heap = new Cursor(file.read(address, size)).skip(16); heap.left >= 16; ) {
    const [index, length] = [heap.uint(2), heap.skip(6).uint(8)];
    if (index === 0) break;
    if (index === wanted) return heap.take(length);
    heap.skip(Math.ceil(length / 8) * 8);
  }
  throw damaged(`its heap at address ${address} has no object ${wanted}`);
}
