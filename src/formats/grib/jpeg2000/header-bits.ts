/** The bits of a packet's header. After a byte of all ones, the next holds only seven. Past the end all are ones. */
export class HeaderBits {
  private position: number;
  private readonly bytes: Uint8Array;
  private byte: number = 0;
  private left: number = 0;

  constructor(bytes: Uint8Array, position: number) {
    this.bytes = bytes;
    this.position = position;
  }

  get isPastEnd(): boolean {
    return this.position > this.bytes.length;
  }

  bit(): number {
    if (this.left === 0) {
      this.left = this.byte === 0xff ? 7 : 8;
      this.byte = this.position < this.bytes.length ? this.bytes[this.position] : 0xff;
      this.position++;
    }
    return (this.byte >> --this.left) & 1;
  }

  read(count: number): number {
    let value = 0;
    for (let i = 0; i < count; i++) value = 2 * value + this.bit();
    return value;
  }

  /** Where the bytes that follow the header begin. */
  end(): number {
    return this.position + Number(this.byte === 0xff);
  }
}
