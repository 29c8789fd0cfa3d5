import type { RewrittenTile } from '../../archive/compact/copy-scene.js';
import { threadOptions } from '../../kernels/threads.js';
import { Pool } from './pool.js';
import type { TileFile } from './rewrite-thread.js';

/** The threads of `compact`. They load no reader of source files. */
export class RewritePool extends Pool {
  constructor(size: number) {
    super(size, threadOptions('rewrite-thread').filename);
  }

  /** It takes the buffer away. */
  rewrite(bytes: Uint8Array<ArrayBuffer>, key: string): Promise<RewrittenTile> {
    return this.call('rewrite', { bytes, key } satisfies TileFile, key, [bytes.buffer]);
  }
}
