/** A streamed answer is sent in chunks of about this size. */
const CHUNK_BYTES = 256 * 1024;
const [MINUS, POINT, ZERO] = Buffer.from('-.0');

/** The four digits of each number below 10,000, as the bytes of a little-endian word. */
const QUADS = new Uint32Array(10_000).map((_, number) => {
  let word = 0;
  for (let i = 0, rest = number; i < 4; i++, rest = Math.floor(rest / 10)) word = (word << 8) | (ZERO + (rest % 10));
  return word;
});

/** ASCII written straight into bytes. Joining strings of formatted numbers takes four times as long. */
export class TextBuffer {
  private bytes: Buffer = Buffer.allocUnsafeSlow(4096);
  private words: DataView = new DataView(this.bytes.buffer);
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
    if (this.length + text.length > this.bytes.length) this.grow(text.length);
    const { bytes } = this;
    let at = this.length;
    for (let i = 0; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
    this.length = at;
  }

  /** Any text, as UTF-8. */
  text(text: string): void {
    if (this.length + 3 * text.length > this.bytes.length) this.grow(3 * text.length);
    this.length += this.bytes.write(text, this.length);
  }

  /** One character, by its code: reading even a short string costs more than writing it. */
  byte(code: number): void {
    if (this.length === this.bytes.length) this.grow(1);
    this.bytes[this.length++] = code;
  }

  /** From 0 to 2³¹ - 1. */
  integer(value: number): void {
    if (value >= 10_000) this.ascii(`${value}`);
    else this.digits(value, value >= 1000 ? 4 : value >= 100 ? 3 : value >= 10 ? 2 : 1);
  }

  /** To seven decimals, as `roundDegrees` gives them. */
  degrees(value: number): void {
    const units = Math.floor(value * 1e7 + 0.5);
    if (units < 0) this.byte(MINUS);
    const size = Math.abs(units) | 0;
    const high = (size / 10_000) | 0;
    const whole = (high / 1000) | 0;
    this.integer(whole);
    this.byte(POINT);
    this.digits(high - 1000 * whole, 3);
    this.digits(size - 10_000 * high, 4);
    while (this.bytes[this.length - 1] === ZERO) this.length--;
    if (this.bytes[this.length - 1] === POINT) this.length--;
  }

  /** Up to four, with leading zeros. */
  private digits(value: number, count: number): void {
    if (this.length + 4 > this.bytes.length) this.grow(4);
    this.words.setUint32(this.length, QUADS[value] >>> (32 - 8 * count), true);
    this.length += count;
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafeSlow(4 * this.bytes.length + count);
    this.bytes.copy(larger, 0, 0, this.length);
    [this.bytes, this.words] = [larger, new DataView(larger.buffer)];
  }
}
