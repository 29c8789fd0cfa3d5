import { buffer } from 'node:stream/consumers';
import { writeGeoTiff } from '../../src/formats/writers/striped-geotiff.js';
import { parseCrs } from '../../src/raster/crs.js';

/** A GeoTIFF in degrees, of a Float32Array or Float64Array in which NaN is nodata. */
export function floatTiff(values, { width = values.length, transform, units = undefined }) {
  const grid = { width, height: values.length / width, transform, crs: parseCrs('EPSG:4326') };
  const sampleType = values instanceof Float32Array ? 'float32' : 'float64';
  return buffer(writeGeoTiff({ grid, sampleType, bands: 1, units }, [new Uint8Array(values.buffer)]));
}
