import { GeoTIFF, type ImageFileDirectory } from 'geotiff';
import type { ByteSource } from '../common/byte-source.js';

/** Overviews and masks follow the image; files with more directories than this are stacks of pages. */
const MAX_DIRECTORIES = 64;
/** geotiff.js reads ahead by up to this much, and guesses high at the size of a directory. */
const READ_AHEAD = 4096;

type TagName = Parameters<ImageFileDirectory['hasTag']>[0];
/** geotiff.js types only some tags as loaded at once; here all are. */
type LoadedTag = Parameters<ImageFileDirectory['getValue']>[0];

/** The tags of one image, with the types that callers expect whatever the file holds. */
export class Directory {
  readonly littleEndian: boolean;
  private readonly tags: ImageFileDirectory;

  constructor(tags: ImageFileDirectory, littleEndian: boolean) {
    this.tags = tags;
    this.littleEndian = littleEndian;
  }

  numbers(tag: TagName): ArrayLike<number> {
    const value: unknown = this.tags.getValue(tag as LoadedTag);
    if (typeof value === 'number') return [value];
    return typeof value === 'object' && value !== null ? (value as ArrayLike<number>) : [];
  }

  number(tag: TagName, otherwise: number): number {
    return this.numbers(tag)[0] ?? otherwise;
  }

  text(tag: TagName): string | undefined {
    const value: unknown = this.tags.getValue(tag as LoadedTag);
    return typeof value === 'string' ? value.replace(/\0+$/, '') : undefined;
  }
}

/** The file's images, in order. */
export async function readDirectories(source: ByteSource): Promise<Directory[]> {
  const fetch = async (slices: { offset: number; length: number }[]): Promise<ArrayBuffer[]> =>
    slices.map(({ offset, length }) => {
      if (length > 2 * source.size + READ_AHEAD) source.check(offset, length);
      return new Uint8Array(source.readUpTo(offset, length)).buffer;
    });
  const tiff = await GeoTIFF.fromSource({ fetch } as unknown as Parameters<typeof GeoTIFF.fromSource>[0]);
  // Arrays that geotiff.js loads later are read as little-endian, whatever the file is.
  tiff.parser.eager = true;
  const directories: Directory[] = [];
  const seen = new Set<number>();
  for (let at = tiff.firstIFDOffset; !seen.has(at) && seen.size < MAX_DIRECTORIES; ) {
    seen.add(at);
    const tags = await tiff.parser.parseFileDirectoryAt(at);
    directories.push(new Directory(tags, tiff.littleEndian));
    at = tags.nextIFDByteOffset;
    if (at === 0) break;
  }
  return directories;
}
