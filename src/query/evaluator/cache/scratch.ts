import type { BmmqKernels } from '../../../kernels/bmmq.js';

/** Room for the most layers, each on another grid, and the deepest arithmetic. Only what is touched takes memory. */
export const SCRATCH_BYTES = 96 * 2 ** 20;

const owners = new WeakMap<BmmqKernels, Scratch>();

/**
 * One selection's working memory. All selections lay theirs over the same addresses, because masks and values matter
 * only within one synchronous step. What must outlast a step is written again after another selection has used the memory.
 */
export class Scratch {
  private readonly kernels: BmmqKernels;
  private readonly end: number;
  private top: number;
  private claims: number = 0;
  private readonly named = new Map<string, number>();
  private readonly kept = new Map<object, unknown>();

  constructor(kernels: BmmqKernels, start: number) {
    this.kernels = kernels;
    this.top = start;
    this.end = start + SCRATCH_BYTES;
  }

  allocate(size: number): number {
    const address = this.top;
    this.top += Math.ceil(size / 64) * 64 + 64;
    if (this.top > this.end) throw new RangeError(`A query needs more than ${SCRATCH_BYTES} bytes of working memory`);
    return address;
  }

  /** The same room for all who ask by one name. The scans of a reduction all use it, so it stays in the processor's cache. */
  shared(name: string, size: number): number {
    const address = this.named.get(name) ?? this.allocate(size);
    this.named.set(name, address);
    return address;
  }

  /** What `make` gave for the same subject, such as a scale's table of values, so that many scans share one copy. */
  once<T>(subject: object, make: () => T): T {
    if (!this.kept.has(subject)) this.kept.set(subject, make());
    return this.kept.get(subject) as T;
  }

  get freeBytes(): number {
    return this.end - this.top;
  }

  /** Call it before each step that writes. */
  claim(): void {
    if (owners.get(this.kernels) === this) return;
    owners.set(this.kernels, this);
    this.claims++;
  }

  /** Returns a function that gives the address of data which `write` puts there when it is needed. */
  constant(size: number, write: (address: number) => void): () => number {
    const address = this.allocate(size);
    let written = -1;
    return () => {
      if (written !== this.claims) write(address);
      written = this.claims;
      return address;
    };
  }
}
