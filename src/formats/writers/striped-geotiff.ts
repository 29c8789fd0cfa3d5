import { sampleBytes } from '../../raster/samples.js';
import { type GeoTiffImage, tiffHeader } from './tiff-header.js';

const STRIP_BYTES = 2 ** 18;

/**
 * An uncompressed GeoTIFF, or BigTIFF past 4 GiB, as a stream. `strips` gives whole rows from top to bottom, band
 * after band, little-endian, with NaN for nodata; they are passed on without a copy.
 */
export async function* writeGeoTiff(
  image: GeoTiffImage,
  strips: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const { grid, bands, sampleType } = image;
  const rowBytes = grid.width * sampleBytes(sampleType);
  const height = Math.min(grid.height, Math.ceil(STRIP_BYTES / rowBytes));
  const lengths: number[] = [];
  for (let band = 0; band < bands; band++) {
    for (let row = 0; row < grid.height; row += height) lengths.push(Math.min(height, grid.height - row) * rowBytes);
  }
  yield tiffHeader(image, { height, lengths });
  const expected = rowBytes * grid.height * bands;
  let written = 0;
  for await (const strip of strips) {
    written += strip.length;
    if (written > expected) break;
    yield strip;
  }
  if (written !== expected) throw new RangeError(`A GeoTIFF of ${expected} bytes of cells was given ${written}`);
}
