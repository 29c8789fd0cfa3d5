import { Piscina } from 'piscina';
import { IsoquadError, messageOf, outOfFileHandles } from '../../errors/errors.js';
import type { ReadOptions } from '../../formats/common/raster-file.js';
import type { Member } from '../../formats/containers/kinds.js';
import type { UnpackRequest } from '../../formats/containers/unpack.js';
import { threadOptions } from '../../kernels/threads.js';
import type { LocalCopy } from '../sources/source.js';
import type { OpenedObject, SceneSource } from './cell-source.js';
import { SpareBuffers } from './spare-buffers.js';
import type { ThreadError } from './thread-error.js';
import type { Description, TileRequest, TileResult } from './tile-thread.js';

/** No tile takes this long: its worker is stuck, and is replaced. */
const DEADLINE_MS = 600_000;
/** For each thread, and once more for the tiles that are being stored. */
const SPARE_BYTES = 40 * 2 ** 20;

/** The threads that decode and build. They start at once, and only encoded bytes come back from them. */
export class Pool {
  readonly size: number;
  private readonly piscina: Piscina;
  private readonly spares: SpareBuffers;
  private calls = 0;
  private lastFileId = 0;

  constructor(size: number, filename?: string) {
    this.size = size;
    this.spares = new SpareBuffers((size + 1) * SPARE_BYTES);
    this.piscina = new Piscina({
      ...threadOptions('tile-thread'),
      ...(filename && { filename }),
      name: 'build',
      minThreads: size,
      maxThreads: size,
      // Without it a worker's timers would stand still between tasks.
      atomics: 'disabled',
      recordTiming: false,
    });
    // A worker that dies idle is replaced, and no job is to blame.
    this.piscina.on('error', () => {});
  }

  get busy(): number {
    return Math.min(this.calls, this.size);
  }

  unpack(request: UnpackRequest): Promise<Member[]> {
    return this.call('unpack', request, request.name, []);
  }

  /** What an object holds. `name` is its own, for messages. Its sources can be read until the copy is released. */
  async open({ path, members }: LocalCopy, name: string, options: ReadOptions): Promise<OpenedObject> {
    const file = { id: ++this.lastFileId, path, members, name, options };
    const { fields, warnings } = await this.call<Description>('describe', file, name, []);
    const sources = fields.map(
      (field): SceneSource => ({ field, cells: (window) => ({ kind: 'file', file, field: field.index, window }) }),
    );
    return { sources, warnings };
  }

  async build(request: TileRequest): Promise<TileResult> {
    const cells = request.window.width * request.window.height;
    const spare = this.spares.take(cells);
    const tile = await this.call<TileResult>('build', { ...request, spare }, request.name, spare ? [spare] : []);
    this.spares.learn(cells, tile.bytes.length);
    return tile;
  }

  /** Takes back the buffer of a tile that has been stored. */
  recycle({ buffer }: Uint8Array<ArrayBuffer>): void {
    this.spares.give(buffer);
  }

  close(): Promise<void> {
    return this.piscina.destroy();
  }

  protected async call<T extends object>(
    name: string,
    input: unknown,
    file: string,
    transferList: ArrayBuffer[],
  ): Promise<T> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), DEADLINE_MS);
    this.calls++;
    try {
      const options = { name, transferList: transferList as never, signal: deadline.signal };
      const result: T | ThreadError = await this.piscina.run(input, options).catch((thrown: Partial<ThreadError>) => {
        if (thrown?.threadError) return thrown;
        const cause = deadline.signal.aborted ? `no answer in ${DEADLINE_MS / 1000} s` : messageOf(thrown);
        const message = `${file} crashed the worker that read it (${cause}). Check the file and the free memory.`;
        throw outOfFileHandles(thrown) ?? new IsoquadError('unavailable', 'worker-crashed', message);
      });
      if (!('threadError' in result)) return result;
      const { kind, code, message } = result.threadError;
      throw new IsoquadError(kind, code, message);
    } finally {
      this.calls--;
      clearTimeout(timer);
    }
  }
}
