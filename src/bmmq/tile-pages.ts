// Reading the pages of a tile file of any version, as planes in the kernels' memory.
import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import { SAMPLE_TYPES } from '../raster/samples.js';
import { PAGE_BYTES_AT_MOST, PAGE_ENTRY, validInPage } from './page-table.js';
import { damaged, type PageIndex, readHead, type TileHead } from './tile-file.js';

/** Where a page lies in the file. One with no valid cell has no bytes. */
export function pageRange({ pages, headBytes }: PageIndex, page: number): { offset: number; length: number } {
  const entry = page * PAGE_ENTRY.words;
  return { offset: headBytes + pages[entry + PAGE_ENTRY.offset], length: pages[entry + PAGE_ENTRY.length] };
}

function planesLength({ pages, expandedLengths }: PageIndex, page: number): number {
  return expandedLengths ? expandedLengths[page] : pages[page * PAGE_ENTRY.words + PAGE_ENTRY.length];
}

/** The memory that a page takes while it is opened and afterwards, in whole planes. */
export function pageRoom(head: PageIndex, page: number): number {
  return Math.max(planesLength(head, page), (head.pages[page * PAGE_ENTRY.words + PAGE_ENTRY.length] + 31) & ~31);
}

/** Checks the stored bytes of pages, and lays them out for the kernels where they lie. */
export class PageOpener {
  readonly kernels: BmmqKernels;
  private readonly work: number;

  /** `work` is the address of `workBytes()` bytes, above all the pages. */
  constructor(kernels: BmmqKernels, work: number) {
    this.kernels = kernels;
    this.work = work;
  }

  open(head: PageIndex, page: number, address: number, name: string): void {
    const { call } = this.kernels;
    const { pages, expandedLengths } = head;
    const length = pages[page * PAGE_ENTRY.words + PAGE_ENTRY.length];
    if (call.checksum(address, length) >>> 0 !== pages[page * PAGE_ENTRY.words + PAGE_ENTRY.checksum])
      throw damaged(name, `page ${page} fails its checksum`);
    if (!expandedLengths) return;
    const type = SAMPLE_TYPES.indexOf(head.scale.sampleType);
    if (!call.expandPage(type, address, length, validInPage(head, page), expandedLengths[page], this.work))
      throw damaged(name, `page ${page} cannot be decoded`);
  }
}

/** A whole tile file in memory. */
export class WholeTile {
  readonly head: TileHead;
  /** Where `openPage` puts a page. */
  readonly pageAt: number;
  private readonly bytes: Uint8Array;
  private readonly name: string;
  private readonly opener: PageOpener;

  constructor(kernels: BmmqKernels, bytes: Uint8Array, name: string) {
    this.head = readHead(bytes, name);
    const expected = this.head.headBytes + this.head.bodyBytes;
    if (bytes.length !== expected) throw damaged(name, `it has ${bytes.length} bytes and should have ${expected}`);
    this.bytes = bytes;
    this.name = name;
    this.pageAt = kernels.allocate(PAGE_BYTES_AT_MOST);
    this.opener = new PageOpener(kernels, kernels.allocate(kernels.call.workBytes()));
  }

  get pageCount(): number {
    return this.head.pages.length / PAGE_ENTRY.words;
  }

  /** Checks a page and lays out its planes. Returns their length, which is 0 for a page with no valid cell. */
  openPage(page: number): number {
    const { offset, length } = pageRange(this.head, page);
    if (length === 0) return 0;
    this.opener.kernels.bytes.set(this.bytes.subarray(offset, offset + length), this.pageAt);
    this.opener.open(this.head, page, this.pageAt, this.name);
    if (this.head.version > 1)
      this.opener.kernels.call.makeAllPlanes(SAMPLE_TYPES.indexOf(this.head.scale.sampleType), this.pageAt);
    return planesLength(this.head, page);
  }
}

let checker: BmmqKernels | undefined;

/** Checks every byte of a whole file, and returns its head. */
export function verifyTile(bytes: Uint8Array, name: string): TileHead {
  checker ??= bmmqKernels();
  checker.reset();
  const tile = new WholeTile(checker, bytes, name);
  for (let page = 0; page < tile.pageCount; page++) tile.openPage(page);
  return tile.head;
}
