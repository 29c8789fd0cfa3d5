const MAX_BUFFERS = 32;

/**
 * The buffers of tiles that have been stored, kept to be filled again: touching fresh memory costs more than copying a
 * tile into it.
 */
export class SpareBuffers {
  private readonly maxBytes: number;
  /** From the shortest to the longest. */
  private readonly buffers: ArrayBuffer[] = [];
  private bytesPerCell = 1;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  /** The shortest buffer that is likely to hold a tile of this many cells, so that small tiles leave the long ones. */
  take(cells: number): ArrayBuffer | undefined {
    const at = this.buffers.findIndex(({ byteLength }) => byteLength >= cells * this.bytesPerCell);
    return at < 0 ? undefined : this.buffers.splice(at, 1)[0];
  }

  /** Tells how long a tile turned out. The next is likely to be as dense. */
  learn(cells: number, bytes: number): void {
    this.bytesPerCell = bytes / cells;
  }

  /** Past the limit, the shortest buffers are dropped, since they cost the least to make again. */
  give(buffer: ArrayBuffer): void {
    if (buffer.byteLength > this.maxBytes) return;
    this.buffers.push(buffer);
    this.buffers.sort((a, b) => a.byteLength - b.byteLength);
    const total = (): number => this.buffers.reduce((sum, { byteLength }) => sum + byteLength, 0);
    while (this.buffers.length > MAX_BUFFERS || total() > this.maxBytes) this.buffers.shift();
  }
}
