import { rewriteTile } from '../../bmmq/rewrite-tile.js';
import type { TileFile } from '../../bmmq/tile-writer.js';
import { type ThreadError, threadErrorOf } from './thread-error.js';
import { transferring } from './transfer.js';

export interface RewriteRequest {
  bytes: Uint8Array<ArrayBuffer>;
  key: string;
}

export function rewrite({ bytes, key }: RewriteRequest): TileFile | ThreadError {
  try {
    const tile = rewriteTile(bytes, key);
    // The new file mostly fits where the old one was, and fresh memory costs more than the copy.
    const size = tile.bytes.length;
    const own = size <= bytes.length ? bytes.subarray(0, size) : new Uint8Array(size);
    own.set(tile.bytes);
    return transferring({ bytes: own, headBytes: tile.headBytes }, [own.buffer]);
  } catch (error) {
    const known = threadErrorOf(error, key);
    if (!known) throw error;
    return known;
  }
}
