import { isDeepStrictEqual } from 'node:util';
import { type BmmqKernels, bmmqKernels } from '../kernels/bmmq.js';
import { SAMPLE_TYPES } from '../raster/samples.js';
import { validInPage } from './page-table.js';
import { damaged, type TileHead } from './tile-file.js';
import { WholeTile } from './tile-pages.js';
import { type TileFile, TileWriter } from './tile-writer.js';

/** The new file lies in the writer's memory, which must not grow while that file is read. */
let memories: { writing: BmmqKernels; checking: BmmqKernels } | undefined;

function write(kernels: BmmqKernels, old: WholeTile): TileFile {
  const { head, pageAt } = old;
  const type = SAMPLE_TYPES.indexOf(head.scale.sampleType);
  const writer = new TileWriter(kernels, head);
  for (let page = 0; page < old.pageCount; page++) {
    const planes = old.openPage(page);
    if (planes === 0) continue;
    const valid = validInPage(head, page);
    writer.addPage(page, valid, kernels.call.compressPlanes(type, pageAt, valid, writer.work, writer.next), planes);
  }
  const count = head.tree.minB.length;
  const [minB, maxB] = [kernels.allocate(count), kernels.allocate(count)];
  kernels.bytes.set(head.tree.minB, minB);
  kernels.bytes.set(head.tree.maxB, maxB);
  return writer.finish(head, { count, minB, maxB });
}

/** All that a head says, apart from where things lie in its file. */
function meaningOf({ window, scale, leafSize, edges, valid, least, greatest, tree }: TileHead): unknown {
  return [window, scale, leafSize, edges, valid, least, greatest, tree];
}

/**
 * Writes a tile file of any version as the current one, with the same bins and tree. It reads the result back, and
 * throws unless that holds the same cells. The bytes are good until the next call.
 */
export function rewriteTile(bytes: Uint8Array, name: string): TileFile {
  memories ??= { writing: bmmqKernels(), checking: bmmqKernels() };
  const { writing, checking } = memories;
  writing.reset();
  checking.reset();
  const old = new WholeTile(writing, bytes, name);
  const file = write(writing, old);
  const copy = new WholeTile(checking, file.bytes, name);
  if (!isDeepStrictEqual(meaningOf(old.head), meaningOf(copy.head)))
    throw damaged(name, 'its head is not the same when it is written again');
  for (let page = 0; page < old.pageCount; page++) {
    const before = writing.bytes.subarray(old.pageAt, old.pageAt + old.openPage(page));
    const after = checking.bytes.subarray(copy.pageAt, copy.pageAt + copy.openPage(page));
    if (Buffer.compare(before, after) !== 0)
      throw damaged(name, `page ${page} is not the same when it is written again`);
  }
  return file;
}
