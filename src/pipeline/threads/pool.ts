import { Piscina } from 'piscina';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import type { Description, Fault, FileToRead, TileRequest, TileResult } from './tile-thread.js';

/** No tile takes this long: its worker is stuck, and is replaced. */
const DEADLINE_MS = 600_000;
/** The path is the same from src/ and from dist/. */
const WORKER = new URL('../../../dist/pipeline/threads/tile-thread.js', import.meta.url).href;
const SPARE_BYTES = 64 * 2 ** 20;

/** The threads that decode and build. They start at once, and only encoded bytes come back from them. */
export class Pool {
  readonly size: number;
  private readonly piscina: Piscina;
  private readonly spares: ArrayBuffer[] = [];
  private calls = 0;

  constructor(size: number, filename: string = WORKER) {
    this.size = size;
    this.piscina = new Piscina({
      filename,
      name: 'build',
      minThreads: size,
      maxThreads: size,
      // Without it a worker's timers would stand still between tasks.
      atomics: 'disabled',
      recordTiming: false,
      // geotiff reads this on import, and throws if it is undefined.
      workerData: {},
    });
    // A worker that dies idle is replaced, and no job is to blame.
    this.piscina.on('error', () => {});
  }

  get busy(): number {
    return Math.min(this.calls, this.size);
  }

  describe(input: FileToRead): Promise<Description> {
    return this.call('describe', input, input.name, []);
  }

  build(request: TileRequest): Promise<TileResult> {
    const spare = this.spares.pop();
    return this.call('build', { ...request, spare }, request.input.name, spare ? [spare] : []);
  }

  /** Takes back the buffer of a tile that has been stored. */
  recycle({ buffer }: Uint8Array<ArrayBuffer>): void {
    if (this.spares.length <= this.size && buffer.byteLength <= SPARE_BYTES) this.spares.push(buffer);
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
