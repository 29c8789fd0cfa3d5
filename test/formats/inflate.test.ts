import { constants, deflateRawSync, deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Kernels } from '../../src/kernels/load.js';

const kernels = new Kernels('decode');

/** The bytes, or the kernel's error code. */
function inflate(stream, capacity) {
  kernels.reset();
  const [from, to] = [kernels.allocate(stream.length + 1024), kernels.allocate(capacity + 1024)];
  kernels.bytes.set(stream, from);
  const length = kernels.call.inflate(from, stream.length, to, capacity);
  return length < 0 ? length : Buffer.from(kernels.bytes.subarray(to, to + length));
}

/**
 * Noise in which small bytes are so much commoner that rare ones get 15-bit codes, with repeats at any distance. Noise of
 * few values is like imagery: literals and short matches come in any order.
 */
function content(seed, pieces) {
  let state = seed;
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state;
  };
  const bytes = [];
  for (const [kind, length, distance] of pieces) {
    for (let i = 0; i < length; i++) {
      if (kind === 'repeat') bytes.push(bytes[bytes.length - distance] ?? 255);
      else if (kind === 'few') bytes.push((next() >>> 24) % (2 + (distance % 30)));
      else bytes.push(kind === 'noise' ? next() >>> 24 : 8 * Math.clz32(next()) + (next() >>> 30));
    }
  }
  return Buffer.from(bytes);
}

const piece = fc.tuple(
  fc.constantFrom('repeat', 'noise', 'skewed', 'few'),
  fc.oneof(fc.nat(20), fc.nat(20_000)),
  fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 32_768 })),
);
const data = fc.tuple(fc.nat(), fc.array(piece, { maxLength: 12 })).map(([seed, pieces]) => content(seed, pieces));
const options = fc.record({
  level: fc.nat(9),
  memLevel: fc.integer({ min: 1, max: 9 }),
  strategy: fc.constantFrom(constants.Z_DEFAULT_STRATEGY, constants.Z_HUFFMAN_ONLY, constants.Z_RLE, constants.Z_FIXED),
});

it('undoes node:zlib at every level and strategy, and stops one byte short of the end', () => {
  const property = fc.property(data, options, (bytes, settings) => {
    const stream = deflateSync(bytes, settings);
    expect(Buffer.compare(inflate(stream, bytes.length), bytes)).toBe(0);
    if (bytes.length > 0) expect(inflate(stream, bytes.length - 1)).toBe(-2);
    expect(inflate(stream.subarray(0, -1), bytes.length)).toBe(-1);
  });
  fc.assert(property, { numRuns: 400 });
});

it('refuses the damaged streams that node:zlib refuses', () => {
  const property = fc.property(data, options, fc.nat(), fc.nat(7), (bytes, settings, at, bit) => {
    const stream = deflateSync(bytes, settings);
    stream[at % stream.length] ^= 1 << bit;
    const found = inflate(stream, bytes.length);
    if (typeof found === 'number') expect(() => inflateSync(stream)).toThrow();
    else expect(Buffer.compare(found, bytes)).toBe(0);
  });
  fc.assert(property, { numRuns: 600 });
});

it('refuses a short match that begins before the output, even if the memory there would pass the checksum', () => {
  const whole = content(1, [['few', 20_000, 8]]);
  const [dictionary, bytes] = [whole.subarray(0, 10_000), whole.subarray(10_000)];
  const alone = deflateSync(bytes);
  const stream = Buffer.concat([alone.subarray(0, 2), deflateRawSync(bytes, { dictionary }), alone.subarray(-4)]);
  expect(() => inflateSync(stream)).toThrow('too far back');
  kernels.reset();
  const [from, to] = [kernels.allocate(stream.length + 1024), kernels.allocate(whole.length + 1024)];
  kernels.bytes.set(stream, from);
  kernels.bytes.set(dictionary, to);
  expect(kernels.call.inflate(from, stream.length, to + dictionary.length, bytes.length)).toBe(-1);
});
