import type { Step } from '../chunks/plane.js';
import { decompress, loadZstd } from '../chunks/steps.js';
import { damaged } from '../common/refusals.js';
import { checkFilters } from './conventions.js';
import { type Cursor, NeedsLibrary } from './file.js';

const DEFLATE = 1;
const SHUFFLE = 2;
const FLETCHER32 = 3;
const ZSTD = 32015;
/** szip, n-bit and scale-offset. */
const IN_LIBRARY = [4, 5, 6];

let zstd: ((capacity: number) => Step) | undefined;

/** The ids of a pipeline's filters, in the order of writing. */
export function parseFilters(fields: Cursor | undefined): number[] {
  if (!fields) return [];
  const [version, count] = [fields.uint(1), fields.uint(1)];
  fields.skip(version === 1 ? 6 : 0);
  const ids = Array.from({ length: count }, () => {
    const id = fields.uint(2);
    const nameBytes = version === 1 || id >= 256 ? fields.uint(2) : 0;
    const values = fields.skip(2).uint(2);
    fields.skip(nameBytes + 4 * (values + (version === 1 ? values % 2 : 0)));
    return id;
  });
  if (ids.some((id) => IN_LIBRARY.includes(id))) throw new NeedsLibrary();
  return ids;
}

/** Loads what `filterSteps` will need. */
export async function loadFilters(ids: number[]): Promise<void> {
  if (ids.includes(ZSTD)) zstd ??= await loadZstd();
}

function unshuffle(size: number): Step {
  return (work, from, length, to) => {
    const count = Math.floor(length / size);
    work.call.unshuffle(from, count, to, count, size);
    work.bytes.copyWithin(to + count * size, from + count * size, from + length);
    return length;
  };
}

const checkFletcher32: Step = (work, from, length, to) => {
  const size = Math.max(length - 4, 0);
  const stated = new DataView(work.buffer).getUint32(from + size, true);
  const found = work.call.fletcher32(from, size);
  if ((stated >>> 16) % 65535 !== found >>> 16 || (stated & 65535) % 65535 !== (found & 65535)) {
    throw damaged('a chunk fails its Fletcher-32 checksum');
  }
  work.bytes.copyWithin(to, from, from + size);
  return size;
};

/** The steps that undo a pipeline, less the filters whose bits are set in a chunk's mask. */
export function filterSteps(ids: number[], skipped: number, chunkBytes: number, sampleSize: number): Step[] {
  const used = ids.filter((_, index) => !((skipped >>> index) & 1));
  checkFilters(used, [DEFLATE, SHUFFLE, FLETCHER32, ZSTD]);
  const steps = used.flatMap((id, index) => {
    if (id === SHUFFLE) return sampleSize > 1 ? [unshuffle(sampleSize)] : [];
    if (id === FLETCHER32) return [checkFletcher32];
    const capacity = chunkBytes + (used.slice(0, index).includes(FLETCHER32) ? 4 : 0);
    return [id === ZSTD && zstd ? zstd(capacity) : decompress('inflate', capacity)];
  });
  return steps.reverse();
}
