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

function groupByName(members: Member[], spell: (name: string) => string): Map<string, Member[]> {
  const groups = new Map<string, Member[]>();
  for (const member of members) {
    const name = spell(member.exactName ?? '');
    const group = groups.get(name) ?? [];
    groups.set(name, group);
    group.push(member);
  }
  return groups;
}

/** Only of ASCII, since the other bytes of an exact name are not letters of their own. */
const lowerCase = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** Gives each TIFF of an archive the sidecars that lay beside it there, and leaves the sidecars out of the list. */
async function placeSidecars(members: Member[], output: Output): Promise<Member[]> {
  const [exact, anyCase] = [groupByName(members, String), groupByName(members, lowerCase)];
  const rasters = members.filter(({ name = '' }) => !SIDECAR_NAME.test(name));
  for (const raster of rasters.filter(({ path }) => path.endsWith('.tif'))) {
    const { exactName = '', path } = raster;
    const namesakes = exact.get(exactName) ?? [];
    for (const { names, ending } of sidecarsOf(exactName)) {
      const sidecars = names.map((name) => exact.get(name) ?? anyCase.get(lowerCase(name))).find(Boolean) ?? [];
      // Where each raster of one name has its own, they go together in order. Otherwise the last counts.
      const found = sidecars.at(sidecars.length === namesakes.length ? namesakes.indexOf(raster) : -1)?.path;
      if (!found) continue;
      output.charge((await stat(found)).size);
      await copyFile(found, path.replace(/\.tif$/, ending));
    }
  }
  return rasters;
}

/** `depth` counts the containers around the member. At 0 it is the original, which is never touched. */
async function expand(outer: Member, output: Output, depth: number): Promise<Member[]> {
  const { path, name, exactName } = outer;
  const kind = await kindOfFile(path);
  if (!kind || (kind === 'tiff' && depth === 0)) return [outer];
  if (kind === 'tiff') {
    await rename(path, `${path}.tif`);
    return [{ ...outer, path: `${path}.tif` }];
  }
  if (depth === MAX_DEPTH) throw unsupported(`holds containers nested more than ${MAX_DEPTH} deep`, '7z x IN');
  const inner =
    kind === 'zip'
      ? (await unzip(path, output)).map((file) =>
          name ? { ...file, name: `${name}/${file.name}`, exactName: `${exactName}/${file.exactName}` } : file,
        )
      : [{ ...outer, path: await output.file((write) => (kind === 'gzip' ? gunzip : bunzip2)(path, write)) }];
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
