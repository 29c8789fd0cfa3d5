/** The cells of raster number `seed`: a ramp from `seed` up, so that any mix-up of rasters shows in their values. */
export function tinyValues(seed, width = 40, height = 24) {
  return new Uint16Array(width * height).map((_, at) => seed + (((at % width) * 7 + Math.floor(at / width) * 3) % 500));
}

/** Those cells as an uncompressed GeoTIFF in degrees. */
export function tinyTiff(seed, width = 40, height = 24) {
  const cells = Buffer.from(tinyValues(seed, width, height).buffer);
  const doubles = Buffer.from(Float64Array.of(0.01, 0.01, 0, 0, 0, 0, -100, 40, 0).buffer);
  const geoKeys = Buffer.from(Uint16Array.of(1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326).buffer);
  const [doublesAt, keysAt, cellsAt] = [256, 256 + 72, 256 + 72 + 24];
  // Tag, type, count, and the value or its offset.
  const tags = [
    [256, 4, 1, width],
    [257, 4, 1, height],
    [258, 3, 1, 16],
    [259, 3, 1, 1],
    [262, 3, 1, 1],
    [273, 4, 1, cellsAt],
    [277, 3, 1, 1],
    [278, 4, 1, height],
    [279, 4, 1, cells.length],
    [33550, 12, 3, doublesAt],
    [33922, 12, 6, doublesAt + 24],
    [34735, 3, 12, keysAt],
  ];
  const head = Buffer.alloc(doublesAt);
  head.write('II*\0\x08\0\0\0', 'latin1');
  head.writeUInt16LE(tags.length, 8);
  for (const [index, [tag, type, count, value]] of tags.entries()) {
    head.set(new Uint8Array(Uint32Array.of(tag + type * 65536, count, value).buffer), 10 + 12 * index);
  }
  return Buffer.concat([head, doubles, geoKeys, cells]);
}

/** Wider than one tile. */
export const TWO_TILES = [4100, 3];

export const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);

/** A name that `TIME_PATTERN` reads. */
export const nameAt = (time, prefix = 'scan') =>
  `${prefix}_${new Date(time).toISOString().replace(/\D/g, '').slice(0, 14)}.tif`;
export const TIME_PATTERN = '_{year}{month}{day}{hour}{minute}{second}';
