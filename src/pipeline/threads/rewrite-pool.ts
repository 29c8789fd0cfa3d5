import type { TileFile } from '../../bmmq/tile-writer.js';
import { threadOptions } from '../../kernels/threads.js';
import { Pool } from './pool.js';
import type { RewriteRequest } from './rewrite-thread.js';

/** The threads of `compact`. They load no reader of source files. */
export class RewritePool extends Pool {
  constructor(size: number) {
    super(size, threadOptions('rewrite-thread').filename);
  }

  /** It takes the buffer away. */
  rewrite(bytes: Uint8Array<ArrayBuffer>, key: string): Promise<TileFile> {
    return this.call('rewrite', { bytes, key } satisfies RewriteRequest, key, [bytes.buffer]);
  }
}
