import { copyFile, rename, rm, stat } from 'node:fs/promises';
import { naming, unsupported } from '../common/refusals.js';
import { kindOfFile, type Member } from './kinds.js';
import { Output } from './output.js';
import { SIDECAR_NAME, sidecarsOf } from './sidecars.js';
import { bunzip2, gunzip } from './streams.js';
import { unzip } from './zip.js';

/** Plain JSON, so that a thread can do the work. */
export interface UnpackRequest {
  path: string;
  /** The object's own path or URL, for messages. */
  name: string;
  /** The path of every file that is made starts with this. The caller removes them, also after an error. */
  stem: string;
  maxBytes: number;
}

/** Enough for a ZIP archive of compressed files that a server has compressed again. */
const MAX_DEPTH = 3;

/** Gives each TIFF of an archive the sidecars that lay beside it there, and leaves the sidecars out of the list. */
async function placeSidecars(members: Member[], output: Output): Promise<Member[]> {
  const pathOf = new Map(members.map(({ name = '', path }) => [name.toLowerCase(), path]));
  const rasters = members.filter(({ name = '' }) => !SIDECAR_NAME.test(name));
  for (const { name = '', path } of rasters.filter(({ path }) => path.endsWith('.tif'))) {
    for (const { names, ending } of sidecarsOf(name)) {
      const found = names.map((sidecar) => pathOf.get(sidecar.toLowerCase())).find(Boolean);
      if (!found) continue;
      output.charge((await stat(found)).size);
      await copyFile(found, path.replace(/\.tif$/, ending));
    }
  }
  return rasters;
}

/** `depth` counts the containers around the member. At 0 it is the original, which is never touched. */
async function expand({ path, name }: Member, output: Output, depth: number): Promise<Member[]> {
  const kind = await kindOfFile(path);
  if (!kind || (kind === 'tiff' && depth === 0)) return [{ path, name }];
  if (kind === 'tiff') {
    await rename(path, `${path}.tif`);
    return [{ path: `${path}.tif`, name }];
  }
  if (depth === MAX_DEPTH) throw unsupported(`holds containers nested more than ${MAX_DEPTH} deep`, '7z x IN');
  const inner =
    kind === 'zip'
      ? (await unzip(path, output)).map((file) => ({ ...file, name: name ? `${name}/${file.name}` : file.name }))
      : [{ name, path: await output.file((write) => (kind === 'gzip' ? gunzip : bunzip2)(path, write)) }];
  if (depth > 0) await rm(path);
  const members: Member[] = [];
  for (const member of inner) members.push(...(await expand(member, output, depth + 1)));
  return members;
}

/** Unpacks gzip, bzip2 and ZIP, also within each other. A TIFF's path ends in `.tif`, and its sidecars lie beside it. */
export async function unpack({ path, name, stem, maxBytes }: UnpackRequest): Promise<Member[]> {
  const output = new Output(stem, maxBytes);
  try {
    return await placeSidecars(await expand({ path }, output, 0), output);
  } catch (error) {
    throw naming(name, error);
  }
}
