import type { Window } from '../raster/grid.js';
import { type Cells, sampleBytes } from '../raster/samples.js';
import { ByteSource } from './common/byte-source.js';
import { withNameIdentity } from './common/layer-names.js';
import type { Field, RasterFile, ReadOptions } from './common/raster-file.js';
import { damaged, naming, TO_COG, unconvertible, unsupported } from './common/refusals.js';
import { contentName, type Member, TIFF } from './containers/kinds.js';
import { openMembers } from './containers/members.js';

const CLASSIC_NETCDF = ['CDF\x01', 'CDF\x02', 'CDF\x05'];
const HDF5 = '\x89HDF\r\n\x1a\n';

/** How other files start, what they are, and how to convert them. */
const REFUSED: [start: string, what: string, command?: string][] = [
  ['\x0e\x03\x13\x01', 'HDF4', 'gdal_translate -sds -of COG IN OUT.tif'],
  ['\x89PNG', 'PNG'],
  ['\xff\xd8\xff', 'JPEG'],
  ['\0\0\0\x0cjP', 'JPEG 2000'],
  ['\xff\x4f\xff\x51', 'JPEG 2000'],
  ['RIFF', 'WebP or another RIFF file'],
  ['EHFA_HEADER', 'ERDAS Imagine'],
  ['SQLite format 3', 'a GeoPackage or other SQLite file'],
  ['<VRTDataset', 'a GDAL VRT'],
  ['ncols', 'an ESRI ASCII grid'],
  ['NCOLS', 'an ESRI ASCII grid'],
  ['\x1f\x8b', 'compressed with gzip', 'gunzip IN'],
  ['BZh', 'compressed with bzip2', 'bunzip2 IN'],
  ['PK\x03\x04', 'a ZIP archive', 'unzip IN'],
  ['\xfd7zXZ', 'compressed with xz', 'unxz IN'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd', 'unzstd IN'],
  ['\x1f\x9d', 'compressed with compress', 'gunzip IN'],
  ['7z\xbc\xaf', 'a 7z archive', '7z x IN'],
];

/** HDF5 may follow a block of the user's own, of 512 bytes or a power of two above. */
function hdf5Start(source: ByteSource): number | undefined {
  for (let at = 0; at + HDF5.length <= source.size; at = Math.max(512, at * 2)) {
    if (source.read(at, HDF5.length).toString('latin1') === HDF5) return at;
  }
  return undefined;
}

async function openByContent(source: ByteSource, name: string, options: ReadOptions): Promise<RasterFile> {
  const head = source.readUpTo(0, 512).toString('latin1');
  if (TIFF.test(head)) return (await import('./tiff/geotiff.js')).openGeoTiff(source, name, options);
  if (CLASSIC_NETCDF.includes(head.slice(0, 4))) {
    return (await import('./netcdf/open.js')).openClassic(source, name, options);
  }
  const start = hdf5Start(source);
  if (start !== undefined) return (await import('./netcdf/open.js')).openNetcdf4(source, start, name, options);
  // Bulletins put a few lines of text before the message.
  const grib = head.indexOf('GRIB');
  if (grib >= 0 && [1, 2].includes(head.charCodeAt(grib + 7)))
    return (await import('./grib/open.js')).openGrib(source, options);
  if (source.size === 0) throw damaged('it is empty');
  const [, what, command] = REFUSED.find(([magic]) => head.startsWith(magic)) ?? [];
  if (what) throw unsupported(`is ${what}`, command);
  if (head.startsWith('ustar', 257)) throw unsupported('is a tar archive', 'tar xf IN');
  if (/^\s*<(!doctype|html|\?xml)/i.test(head))
    throw damaged('it holds a web page or XML, as a failed download leaves');
  const other = 'is neither GeoTIFF, NetCDF nor GRIB2 but some other kind of file';
  throw unconvertible(other, `If it is a raster that GDAL reads, convert it with: ${TO_COG}`);
}

function checkRequest({ grid, scale, masked }: Field, { col, row, width, height }: Window, cells: Cells): void {
  const inside = col >= 0 && row >= 0 && col + width <= grid.width && row + height <= grid.height;
  const fits = cells.samples.length >= width * height * sampleBytes(scale.sampleType);
  if (!inside || !fits || (masked && (cells.mask?.length ?? 0) < width * height)) {
    throw new RangeError(`The window ${[col, row, width, height]} does not fit the raster or the memory given for it`);
  }
}

async function openFile(path: string, name: string, options: ReadOptions, exactName?: string): Promise<RasterFile> {
  const source = new ByteSource(path);
  try {
    const file = await openByContent(source, contentName(name), options);
    return {
      fields: withNameIdentity(file.fields, contentName(name), exactName && contentName(exactName)),
      warnings: file.warnings.map((warning) => `${name} ${warning}`),
      async read(field: Field, window: Window, cells: Cells): Promise<void> {
        checkRequest(field, window, cells);
        await file.read(field, window, cells).catch((error: unknown) => Promise.reject(naming(name, error)));
      },
      narrowed: async (field) =>
        file.narrowed?.(field).catch((error: unknown) => Promise.reject(naming(name, error))) ?? field,
      close(): void {
        source.close();
        file.close();
      },
    };
  } catch (error) {
    source.close();
    throw naming(name, error);
  }
}

/**
 * Opens a local file of any format, told by its content, or else the `members` that a ZIP archive was unpacked to.
 * `name` is the object's own path or URL, for messages and default layer names. A file that will never read gives a
 * `bad-input` error, here or in `read`.
 */
export function openRaster(
  path: string,
  name: string,
  options: ReadOptions,
  members?: readonly Member[],
): Promise<RasterFile> {
  if (!members) return openFile(path, name, options);
  const isSelecting = [options.variable, options.band, options.level].some((choice) => choice !== undefined);
  return openMembers(
    members,
    name,
    (member, ownName) => openFile(member.path, ownName, options, member.exactName),
    isSelecting,
  );
}
