import { readFile, writeFile } from 'node:fs/promises';
import { isHttpUrl, splitQueryMark } from '../../config/http-address.js';
import { isS3Url } from '../../config/s3-address.js';
import { IsoquadError } from '../../errors/errors.js';
import { contentName, TIFF } from '../../formats/containers/kinds.js';
import { sidecarStem, sidecarsOf } from '../../formats/containers/sidecars.js';
import type { Source, SourceObject } from './source.js';

const MAX_SIDECAR_BYTES = 64 * 2 ** 20;
/** Servers also answer so for a file that does not exist, or that a signature does not cover. */
const REFUSALS = ['s3-denied', 'http-denied', 'http-refused'];

function ifRefused(error: unknown): undefined {
  if (!(error instanceof IsoquadError && REFUSALS.includes(error.code))) throw error;
  return undefined;
}

/** Those of `uris` that exist. In S3 one listing finds them all, unless it has pages of other objects to go through. */
async function findAll(source: Source, stem: string, uris: string[], signal?: AbortSignal): Promise<SourceObject[]> {
  const list = async (): Promise<SourceObject[] | undefined> => {
    const pages: SourceObject[][] = [];
    for await (const page of source.list(`${stem}.`, signal)) if (pages.push(page) > 1) return undefined;
    return pages.flat().filter(({ uri }) => uris.includes(uri));
  };
  const listed = isS3Url(stem) ? await list().catch(ifRefused) : undefined;
  const found = listed ?? (await Promise.all(uris.map((uri) => source.find(uri, signal).catch(ifRefused))));
  return found.filter((object) => object !== undefined);
}

/** Some servers answer any path with a web page, or with the raster itself. */
function isSidecar(bytes: Buffer, ending: string): boolean {
  const head = bytes.toString('latin1', 0, 512);
  if (ending.endsWith('.msk')) return TIFF.test(head);
  return !head.includes('\0') && !/<(!doctype html|html)\b/i.test(head);
}

/** Puts the sidecars of the TIFF at `uri` beside its copy, whose path ends in `.tif`. */
export async function fetchSidecars(source: Source, uri: string, copy: string, signal?: AbortSignal): Promise<void> {
  const [name, mark] = isHttpUrl(uri) ? splitQueryMark(uri) : [uri, ''];
  // A script that serves files has none beside it.
  if (isHttpUrl(uri) && !/\.tiff?$/i.test(contentName(name))) return;
  const sidecars = sidecarsOf(name);
  const uris = sidecars.flatMap(({ names }) => names.map((sidecar) => sidecar + mark));
  const found = new Map((await findAll(source, sidecarStem(name), uris, signal)).map((object) => [object.uri, object]));
  for (const { names, ending } of sidecars) {
    const object = names.map((sidecar) => found.get(sidecar + mark)).find(Boolean);
    if (!object) continue;
    if (object.size > MAX_SIDECAR_BYTES) {
      const message = `${object.uri} has ${object.size} bytes, too many for a sidecar. Fold it into ${uri} with gdal_translate, or remove it.`;
      throw new IsoquadError('bad-input', 'sidecar-too-large', message);
    }
    const fetched = await source.fetch(object, signal);
    if (!fetched) {
      throw new IsoquadError('unavailable', 'sidecar-changed', `${object.uri} changed while it was read. Try again.`);
    }
    const bytes = await readFile(fetched.path).finally(() => fetched.release());
    if (isSidecar(bytes, ending)) await writeFile(copy.replace(/\.tif$/, ending), bytes, { flag: 'wx' });
  }
}
