import { Piscina } from 'piscina';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import type { Member } from '../../formats/containers/kinds.js';
import type { UnpackRequest } from '../../formats/containers/unpack.js';
import { threadOptions } from '../../kernels/threads.js';
import { SpareBuffers } from './spare-buffers.js';
import type { Description, Fault, FileToRead, TileRequest, TileResult } from './tile-thread.js';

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

  describe(input: FileToRead): Promise<Description> {
    return this.call('describe', input, input.name, []);
  }

  async build(request: TileRequest): Promise<TileResult> {
    const cells = request.window.width * request.window.height;
    const spare = this.spares.take(cells);
    const tile = await this.call<TileResult>('build', { ...request, spare }, request.input.name, spare ? [spare] : []);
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
      const result: T | Fault = await this.piscina.run(input, options).catch((error: Partial<Fault>) => {
        if (error?.fault) return error;
        const cause = deadline.signal.aborted ? `no answer in ${DEADLINE_MS / 1000} s` : messageOf(error);
        const message = `${file} crashed the worker that read it (${cause}). Check the file and the free memory.`;
        throw new IsoquadError('unavailable', 'worker-crashed', message);
      });
      if ('fault' in result) throw new IsoquadError(result.fault.kind, result.fault.code, result.fault.message);
      return result;
    } finally {
      this.calls--;
      clearTimeout(timer);
    }
  }
}
