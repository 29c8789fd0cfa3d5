import { pageRange, WholeTile } from '../../dist/bmmq/tile-pages.js';
import { bmmqKernels } from '../../dist/kernels/bmmq.js';

const kernels = bmmqKernels();
const padded = (bytes) => Buffer.concat([bytes], 8 * Math.ceil(bytes.length / 8));
const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

function checksum(bytes) {
  const { top } = kernels;
  const at = kernels.allocate(bytes.length);
  kernels.bytes.set(bytes, at);
  kernels.top = top;
  return kernels.call.checksum(at, bytes.length) >>> 0;
}

/** The same tile as the file of version 1 that older releases wrote. */
export function asVersion1(file) {
  kernels.reset();
  const tile = new WholeTile(kernels, file, 'the tile');
  const { edges, scale, tree } = tile.head;
  const table = tile.head.pages.slice();
  const body = [];
  const flatPages = new Map();
  let bodyBytes = 0;
  for (let page = 0; page < tile.pageCount; page++) {
    table.fill(0, 4 * page, 4 * page + 3);
    if (pageRange(tile.head, page).length === 0) continue;
    const length = tile.openPage(page);
    const planes = Buffer.from(kernels.bytes.subarray(tile.pageAt, tile.pageAt + length));
    const isFlat = length === 256 + 128 * Math.max(2, scale.sampleType.match(/\d+/)[0] / 8);
    const twin = isFlat ? flatPages.get(planes.toString('latin1')) : undefined;
    table.set([twin ?? bodyBytes, length, checksum(planes)], 4 * page);
    if (twin !== undefined) continue;
    if (isFlat) flatPages.set(planes.toString('latin1'), bodyBytes);
    body.push(planes);
    bodyBytes += length;
  }
  const start = Buffer.concat([
    file.subarray(0, 64),
    bytesOf(edges),
    bytesOf(table),
    padded(Buffer.from(JSON.stringify(scale))),
  ]);
  const nodes = padded(Buffer.concat([tree.firstChild, tree.minB, tree.maxB].map(bytesOf)));
  start.writeUInt32LE(1, 4);
  start.writeUInt32LE(bodyBytes, 40);
  start.writeUInt32LE(checksum(start.subarray(16)), 8);
  start.writeUInt32LE(checksum(nodes), 12);
  return { bytes: new Uint8Array(Buffer.concat([start, nodes, ...body])), headBytes: start.length + nodes.length };
}
