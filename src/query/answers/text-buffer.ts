/** A streamed answer is sent in chunks of about this size. */
const CHUNK_BYTES = 256 * 1024;

/** ASCII written straight into bytes. Joining strings of formatted numbers takes four times as long. */
export class TextBuffer {
  private bytes: Buffer = Buffer.allocUnsafe(4096);
  private length: number = 0;

  get isFull(): boolean {
    return this.length >= CHUNK_BYTES;
  }

  /** Hands over what has been written. */
  take(): Uint8Array {
    const chunk = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return chunk;
  }

  ascii(text: string): void {
    const bytes = this.reserve(text.length);
    let at = this.length;
    for (let i = 0; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
    this.length = at;
  }

  /** From 0 to 2³¹ - 1. */
  integer(value: number): void {
    let digits = 1;
    for (let limit = 10; limit <= value; limit *= 10) digits++;
    this.digits(value, digits);
  }

  /** To seven decimals, as `roundDegrees` gives them. */
  degrees(value: number): void {
    const units = Math.round(value * 1e7);
    if (units < 0) this.ascii('-');
    const size = Math.abs(units) | 0;
    const whole = (size / 1e7) | 0;
    this.integer(whole);
    this.ascii('.');
    this.digits(size - whole * 10_000_000, 7);
    while (this.bytes[this.length - 1] === 48) this.length--;
    if (this.bytes[this.length - 1] === 46) this.length--;
  }

  private digits(value: number, count: number): void {
    const bytes = this.reserve(count);
    for (let at = this.length + count - 1, rest = value | 0; at >= this.length; at--) {
      const tenth = (rest / 10) | 0;
      bytes[at] = 48 + rest - 10 * tenth;
      rest = tenth;
    }
    this.length += count;
  }

  private reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) {
      const larger = Buffer.allocUnsafe(4 * this.bytes.length + count);
      this.bytes.copy(larger, 0, 0, this.length);
      this.bytes = larger;
    }
    return this.bytes;
  }
}
