import { damaged } from '../common/refusals.js';
import { groupLeaves, treeRecords } from './btrees.js';
import { Cursor, type Hdf5File, NeedsLibrary, UNDEFINED_ADDRESS, untilNull, visit } from './file.js';
import { FractalHeap } from './heaps.js';

/** Types of header messages. */
export const MESSAGE = {
  dataspace: 1,
  linkInfo: 2,
  datatype: 3,
  oldFill: 4,
  fill: 5,
  link: 6,
  externalFiles: 7,
  layout: 8,
  filters: 11,
  attribute: 12,
  continuation: 16,
  symbolTable: 17,
  attributeInfo: 21,
} as const;

const SHARED = 2;

/** A message, with the address of its bytes. */
interface Message {
  type: number;
  flags: number;
  bytes: Buffer;
  address: number;
}

function readMessages(file: Hdf5File, address: number): Message[] {
  const start = new Cursor(file.read(address, 16));
  const modern = start.bytes.toString('latin1', 0, 4) === 'OHDR';
  if (!modern && start.bytes[0] !== 1) throw damaged(`it has no object at address ${address}`);
  const headerFlags = modern ? start.bytes[5] : 0;
  const sizeBytes = modern ? 1 << (headerFlags & 3) : 4;
  const sizeAt = modern ? 6 + (headerFlags & 32 ? 16 : 0) + (headerFlags & 16 ? 4 : 0) : 8;
  const prefix = modern ? sizeAt + sizeBytes : 16;
  const size = new Cursor(file.read(address + sizeAt, sizeBytes)).uint(sizeBytes);
  const checksumBytes = modern ? 4 : 0;
  const spare = modern ? (headerFlags & 4 ? 2 : 0) : 3;

  const blocks = [{ at: address, length: prefix + size + checksumBytes, prefix }];
  const seen = new Set<number>();
  const messages: Message[] = [];
  for (const { at, length, prefix } of blocks) {
    visit(seen, at);
    const block = new Cursor(file.read(at, length)).skip(prefix);
    if (modern) new Cursor(block.bytes, length - 4).verify();
    while (block.left - checksumBytes >= (modern ? 4 : 5) + spare) {
      const [type, bytes, flags] = [block.uint(modern ? 1 : 2), block.uint(2), block.uint(1)];
      const message = { type, flags, address: at + block.skip(spare).at, bytes: block.take(bytes) };
      if (type === MESSAGE.continuation) {
        const fields = new Cursor(message.bytes);
        blocks.push({ at: fields.uint(8), length: fields.uint(8), prefix: modern ? 4 : 0 });
      } else if (type !== 0) messages.push(message);
    }
  }
  return messages;
}

/** A message that stands in another object's header, as a named type does. */
export function sharedMessage(file: Hdf5File, pointer: Buffer, type: number): Buffer {
  const fields = new Cursor(pointer);
  const [version, place] = [fields.uint(1), fields.uint(1)];
  if (version !== 2 && (version !== 3 || place !== 2)) throw new NeedsLibrary();
  const message = readMessages(file, fields.uint(8)).find((other) => other.type === type);
  if (!message || message.flags & SHARED) throw new NeedsLibrary();
  return message.bytes;
}

function parseLink(bytes: Buffer): [name: string, address: number][] {
  const fields = new Cursor(bytes).skip(1);
  const flags = fields.uint(1);
  const isHard = !(flags & 8) || fields.uint(1) === 0;
  fields.skip((flags & 4 ? 8 : 0) + (flags & 16 ? 1 : 0));
  const name = fields.take(fields.uint(1 << (flags & 3))).toString();
  // Links to other files are never followed.
  return isHard ? [[name, fields.uint(8)]] : [];
}

/** The header of a group, a dataset or a named type. */
export class Hdf5Object {
  private readonly file: Hdf5File;
  private readonly messages: Message[];

  constructor(file: Hdf5File, address: number) {
    this.file = file;
    this.messages = readMessages(file, address);
  }

  message(type: number): Cursor | undefined {
    const message = this.messages.find((other) => other.type === type);
    return message && new Cursor(this.contents(message));
  }

  addressOf(type: number): number {
    return this.messages.find((other) => other.type === type)?.address ?? UNDEFINED_ADDRESS;
  }

  /** A group's members, by name. */
  links(): [name: string, address: number][] {
    const table = this.message(MESSAGE.symbolTable);
    if (table) return this.symbolTable(table.uint(8), table.uint(8));
    const dense = this.dense(MESSAGE.linkInfo, 8, (record) => record.subarray(4));
    return [...this.all(MESSAGE.link), ...dense].flatMap(parseLink).sort(([a], [b]) => (a < b ? -1 : 1));
  }

  attributeMessages(): Buffer[] {
    const dense = this.dense(MESSAGE.attributeInfo, 2, (record) => {
      if (record[8] & SHARED) throw new NeedsLibrary();
      return record.subarray(0, 8);
    });
    return [...this.all(MESSAGE.attribute), ...dense];
  }

  private contents({ type, flags, bytes }: Message): Buffer {
    return flags & SHARED ? sharedMessage(this.file, bytes, type) : bytes;
  }

  private all(type: number): Buffer[] {
    return this.messages.filter((message) => message.type === type).map((message) => this.contents(message));
  }

  /** Messages that were moved to a heap, found through the B-tree of their names. */
  private dense(infoType: number, orderBytes: number, heapId: (record: Buffer) => Buffer): Buffer[] {
    const info = this.message(infoType)?.skip(1);
    const address = info?.skip(info.uint(1) & 1 ? orderBytes : 0).uint(8) ?? UNDEFINED_ADDRESS;
    if (!info || address === UNDEFINED_ADDRESS) return [];
    const heap = new FractalHeap(this.file, address);
    return treeRecords(this.file, info.uint(8)).map((record) => heap.object(heapId(record)));
  }

  private symbolTable(tree: number, heapAddress: number): [name: string, address: number][] {
    const { file } = this;
    const heap = file.structure('HEAP', heapAddress, 32).skip(4);
    const size = heap.uint(8);
    const names = file.read(heap.skip(8).uint(8), size);
    return groupLeaves(file, tree).flatMap((address) => {
      const count = file.structure('SNOD', address, 8).skip(2).uint(2);
      return Array.from({ length: count }, (_, index): [string, number] => {
        const entry = new Cursor(file.read(address + 8 + 40 * index, 16));
        return [untilNull(names.subarray(entry.uint(8))), entry.uint(8)];
      }).filter(([, target]) => target !== UNDEFINED_ADDRESS);
    });
  }
}
