// A reader of both versions of the tile file, written from docs/tile-format.md alone and a bit at a time.
import assert from 'node:assert/strict';
import xxhash from 'xxhash-wasm';

const { h64Raw } = await xxhash();
export const checksum = (bytes) => Number(h64Raw(bytes) & 0xffffffffn);

const CELLS = 16384;
const evenBits = (index) => {
  let bits = 0;
  for (let bit = 0; index >> (2 * bit) > 0; bit++) bits |= ((index >> (2 * bit)) & 1) << bit;
  return bits;
};
const BLOCK_CELLS = Array.from({ length: 256 }, (_, cell) => 128 * evenBits(cell >> 1) + evenBits(cell));
const cornerOf = (block) => 16 * (128 * evenBits(block >> 1) + evenBits(block));
const bitLength = (big) => (big > 0n ? big.toString(2).length : 0);

class Bytes {
  constructor(bytes) {
    this.bytes = bytes;
    this.bit = 0;
  }
  bits(count) {
    let value = 0;
    for (let i = 0; i < count; i++, this.bit++) value += ((this.bytes[this.bit >> 3] >> (this.bit & 7)) & 1) * 2 ** i;
    return value;
  }
  key(size) {
    return size === 8 ? BigInt(this.bits(32)) + (BigInt(this.bits(32)) << 32n) : BigInt(this.bits(8 * size));
  }
  varint() {
    const low = this.bits(7);
    return this.bits(1) ? low + 128 * this.varint() : low;
  }
  get isAtEnd() {
    return this.bit === 8 * this.bytes.length;
  }
}

function numbers(from, count) {
  const [least, low] = [from.bits(16), from.bits(8)];
  const list = Array.from({ length: count }, () => {
    if (low === 255) return least;
    let zeros = 0;
    while (!from.bits(1)) zeros++;
    return least + (zeros === 0 ? from.bits(low) : 2 ** (zeros - 1 + low) + from.bits(zeros - 1 + low));
  });
  from.bits(-from.bit & 7);
  return list;
}

function row(from, seen) {
  const widths = Array.from({ length: 8 }, () => from.bits(4)).map((code) => (code === 15 ? 16 : code));
  for (const width of widths) seen.add(`width ${width}`);
  return widths.flatMap((width) =>
    Array.from({ length: 16 }, () => (from.bits(width) << (32 - width)) >> (32 - width)),
  );
}

function rows(from, count, seen) {
  const flags = Array.from({ length: count }, () => from.bits(1));
  from.bits(-from.bit & 7);
  return flags.flatMap((flag) => (flag ? row(from, seen) : Array(128).fill(0)));
}

function predicted(from, count, size, isImage, seen) {
  const [base, shift] = [from.key(size), BigInt(from.bits(8))];
  const padded = 128 * Math.ceil(count / 128);
  const digits = rows(from, (padded / 128) * (size / 2), seen);
  if (shift) seen.add(`shift ${size}`);
  const values = [];
  const at = (i) => (i < 0 ? base : values[i]);
  for (let i = 0; i < count; i++) {
    let residual = 0n;
    for (let digit = 0; digit < size / 2; digit++) residual += BigInt(digits[digit * padded + i]) << BigInt(16 * digit);
    const prediction = at(i - 1) + (isImage ? at(i - 128) - at(i - 129) : 0n);
    values.push(BigInt.asUintN(8 * size, prediction + (residual << shift)));
  }
  return values;
}

function runs(from) {
  let before = Infinity;
  const places = numbers(from, from.bits(16)).map((number) => {
    before = number >= before ? number + 1 : number;
    return before;
  });
  const firsts = places.filter((place) => place === 0).length;
  const [ofFirst, ofOthers] = [firsts, places.length - firsts].map((count) => numbers(from, count).reverse());
  return places.flatMap((place) => Array((place === 0 ? ofFirst : ofOthers).pop()).fill(place));
}

function values(from, count, size, seen) {
  const coding = from.bits(8);
  seen.add(`coding ${coding}, ${size} bytes, ${count === CELLS ? 'full' : 'part'}`);
  if (coding === 0) return Array(count).fill(from.key(size));
  if (coding <= 2) return predicted(from, coding === 2 ? CELLS : count, size, coding === 2, seen);
  const palette = Array.from({ length: from.bits(16) }, () => from.key(size));
  const places =
    coding === 3 ? runs(from) : coding === 4 ? numbers(from, count) : predicted(from, count, 2, count === CELLS, seen);
  return places.map((place) => palette[place]);
}

/** The valid cells of a block of planes, as their places in the page and their keys. */
function blockOfPlanes(from, block, count, minimum, range) {
  const plane = () => Array.from({ length: 256 }, () => from.bits(1));
  const valid = count < 256 ? plane() : undefined;
  const planes = Array.from({ length: bitLength(range) }, plane).reverse();
  return BLOCK_CELLS.flatMap((place, cell) =>
    valid?.[cell] === 0
      ? []
      : [[cornerOf(block) + place, minimum + BigInt(`0b0${planes.map((bits) => bits[cell]).join('')}`)]],
  );
}

function packedBlock(from, block, seen) {
  const first = from.bits(16);
  const residuals = [...row(from, seen), ...row(from, seen)];
  const keys = [];
  const at = (x, y) => (x < 0 || y < 0 ? first : keys[16 * y + x]);
  for (let y = 0; y < 16; y++) {
    for (let x = 0; x < 16; x++) {
      const residual = residuals[32 * (y >> 1) + 16 * (x >> 3) + 8 * (y & 1) + (x & 7)];
      keys.push((at(x - 1, y) + at(x, y - 1) - at(x - 1, y - 1) + residual) & 0xffff);
    }
  }
  return keys.map((key, i) => [cornerOf(block) + 128 * (i >> 4) + (i & 15), BigInt(key)]);
}

function pageOfBlocks(from, seen) {
  let minimum = from.bits(16);
  const directory = rows(from, 2, seen).map((number) => number & 0xffff);
  return directory.slice(0, 64).flatMap((step, block) => {
    const [range, nodata, isPlanes] = [64, 128, 192].map((list) => directory[list + block]);
    minimum = (minimum + step) & 0xffff;
    const kind = nodata === 256 ? 'empty' : nodata ? 'partial' : range === 0 ? 'flat' : isPlanes ? 'planes' : 'packed';
    seen.add(`${kind} block`);
    if (kind === 'packed') return packedBlock(from, block, seen);
    return kind === 'empty' ? [] : blockOfPlanes(from, block, 256 - nodata, BigInt(minimum), BigInt(range));
  });
}

function compressedPage(bytes, valid, size, seen) {
  const from = new Bytes(bytes);
  const cells = from.bits(8) === 0 ? pageOfBlocks(from, seen) : pageOfCells(from, valid, size, seen);
  assert.ok(from.isAtEnd && cells.length === valid);
  return cells;
}

function pageOfCells(from, valid, size, seen) {
  let cells = Array.from({ length: CELLS }, (_, cell) => cell);
  if (valid < CELLS) {
    let [spans, start] = [from.bits(16), from.bits(16)];
    const [lengths, gaps] = [numbers(from, spans), numbers(from, spans - 1)];
    cells = lengths.flatMap((length, span) => {
      const first = start;
      start += length + gaps[span];
      return Array.from({ length }, (_, i) => first + i);
    });
  }
  const list = values(from, valid, size, seen);
  assert.ok([valid, CELLS].includes(list.length));
  return cells.map((cell, i) => [cell, list[list.length === CELLS ? cell : i]]);
}

function planesPage(bytes, size) {
  const from = new Bytes(bytes);
  const [mins, maxs, counts, offsets] = [size, size, 2, 2].map((each) =>
    Array.from({ length: 64 }, () => from.key(each)),
  );
  return counts.flatMap((count, block) => {
    from.bit = 256 * Number(offsets[block]);
    return count === 0n ? [] : blockOfPlanes(from, block, count, mins[block], maxs[block] - mins[block]);
  });
}

/** How many planes a page of these cells has, with its directory. */
function planeCount(cells, size) {
  const blocks = Array.from({ length: 64 }, () => []);
  for (const [cell, key] of cells) blocks[8 * (cell >> 11) + ((cell >> 4) & 7)].push(key);
  let planes = 8 + 4 * size;
  for (const keys of blocks.map((list) => BigUint64Array.from(list).sort()))
    if (keys.length > 0) planes += Number(keys.length < 256) + bitLength(keys.at(-1) - keys[0]);
  return planes;
}

function pageTable(bytes) {
  const from = new Bytes(bytes);
  const entries = [];
  for (let offset = 0; !from.isAtEnd; ) {
    const code = from.varint();
    if (code % 2) entries.push(...Array((code - 1) / 2).fill(entries.at(-1)));
    else if (code === 0) entries.push({ length: 0 });
    else {
      entries.push({ offset, valid: code / 2, length: from.varint(), planes: from.varint(), sum: from.bits(32) });
      offset += entries.at(-1).length;
    }
  }
  return entries;
}

function compressedTree(bytes, nodes, levels) {
  const from = new Bytes(bytes);
  const [minB, maxB] = [0, 1].map(() => {
    const lists = Array.from({ length: Math.ceil(nodes / 8192) }, (_, i) => Math.min(8192, nodes - i * 8192));
    return Uint8Array.from(
      lists.flatMap((count) => values(from, count, 2, new Set())),
      Number,
    );
  });
  assert.ok(from.isAtEnd);
  const depths = [0];
  const firstChild = Int32Array.from(minB, (min, node) =>
    depths[node] < levels && min < maxB[node] ? depths.push(...Array(4).fill(depths[node] + 1)) - 4 : -1,
  );
  return { firstChild, minB, maxB };
}

/** Where the parts of a file lie. */
export function partsOf(file) {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.length);
  const word = (at) => bytes.readUInt32LE(at);
  const [version, edges, width, height] = [word(4), ...[18, 28, 30].map((at) => bytes.readUInt16LE(at))];
  const side = Math.max(128, 2 ** Math.ceil(Math.log2(Math.max(width, height))));
  const table = version === 1 ? 64 + 8 * edges : 72 + 8 * edges + word(36);
  const tree = table + (version === 1 ? 16 * (side / 128) ** 2 + 8 * Math.ceil(word(36) / 8) : word(64));
  const body = tree + (version === 1 ? 8 * Math.ceil((6 * word(32)) / 8) : word(68));
  const entries =
    version === 1
      ? Array.from({ length: (side / 128) ** 2 }, (_, page) => table + 16 * page).map((at) => ({
          offset: word(at),
          length: word(at + 4),
          sum: word(at + 8),
        }))
      : pageTable(bytes.subarray(table, tree));
  return { bytes, version, width, height, side, table, tree, body, entries };
}

/** Gives stored numbers by rows, NaN for nodata, and the tree. `seen` gathers the names of the encodings that it met. */
export function readBySpecification(file, seen = new Set()) {
  const { bytes, version, width, height, side, tree, body, entries } = partsOf(file);
  assert.deepEqual(
    [bytes.toString('latin1', 0, 4), bytes.readUInt32LE(8), bytes.readUInt32LE(12), entries.length],
    ['BMMQ', checksum(bytes.subarray(16, tree)), checksum(bytes.subarray(tree, body)), (side / 128) ** 2],
  );
  const [type, nodes] = [bytes[16], bytes.readUInt32LE(32)];
  const size = [2, 2, 2, 2, 4, 4, 4, 8][type];
  const bits = new BigUint64Array(1);
  const float = type === 6 ? new Float32Array(bits.buffer) : new Float64Array(bits.buffer);
  const number = (key) => {
    if (type < 6) return Number(key) - [0, 2 ** 7, 0, 2 ** 15, 0, 2 ** 31][type];
    const sign = 1n << BigInt(8 * size - 1);
    bits[0] = key & sign ? key ^ sign : ~key;
    return float[0];
  };
  const stored = new Float64Array(width * height).fill(Number.NaN);
  for (const [page, { offset, length, sum, valid, planes }] of entries.entries()) {
    if (length === 0) continue;
    const own = bytes.subarray(body + offset, body + offset + length);
    assert.equal(checksum(own), sum);
    const cells = version === 1 ? planesPage(own, size) : compressedPage(own, valid, size, seen);
    if (version === 2) assert.equal(planeCount(cells, size), planes);
    const [left, top] = [128 * evenBits(page), 128 * evenBits(page >> 1)];
    for (const [cell, key] of cells) stored[(top + (cell >> 7)) * width + left + (cell & 127)] = number(key);
  }
  const own = new Uint8Array(bytes.subarray(tree, body));
  const ofVersion1 = () => ({
    minB: own.slice(4 * nodes, 5 * nodes),
    maxB: own.slice(5 * nodes, 6 * nodes),
    firstChild: new Int32Array(own.buffer, 0, nodes),
  });
  return { stored, tree: version === 1 ? ofVersion1() : compressedTree(own, nodes, Math.log2(side / bytes[17])) };
}
