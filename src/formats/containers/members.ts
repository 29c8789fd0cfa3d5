// The rasters of a ZIP archive, as one file.
import { IsoquadError, isKind } from '../../errors/errors.js';
import type { Window } from '../../raster/grid.js';
import type { Cells } from '../../raster/samples.js';
import type { Field, RasterFile } from '../common/raster-file.js';
import type { Member } from './kinds.js';

/** Opens one plain file. */
export type OpenFile = (member: Member, name: string) => Promise<RasterFile>;

/** What commonly comes with rasters, and is passed over without a word. */
const DOCUMENT = /(^|\/)(README|LICEN[CS]E)$|\.(txt|md|xml|html?|json|ya?ml|pdf|log|csv|stx|idx|md5|sha\d+)$/i;
/** A member with one of these errors is sound, but holds nothing that was asked for. Any other error fails the whole. */
const NOT_WANTED = ['unsupported-format', 'options-do-not-fit'];
const NAMED_IN_MESSAGES = 5;

interface Refused {
  name: string;
  error: IsoquadError;
}

function nothingRead(name: string, refused: Refused[]): IsoquadError {
  const misfit = refused.find(({ error }) => error.code === 'options-do-not-fit');
  if (misfit || refused.length === 1) return (misfit ?? refused[0]).error;
  const names = refused.slice(0, NAMED_IN_MESSAGES).map((member) => member.name);
  const contents =
    names.length > 0 ? `, only ${names.join(', ')}${refused.length > names.length ? ' and more' : ''}` : '';
  const message = `${name} holds no raster that isoquad reads${contents}. Unpack it, and convert what it holds to GeoTIFF.`;
  return new IsoquadError('bad-input', 'unsupported-format', message);
}

/**
 * A ZIP archive may hold one name more than once. If such members differ in time they form a series. Otherwise the
 * last keeps the layer, and each earlier one is numbered.
 */
function numberCopies(fields: Field[], members: Member[], name: string, warnings: string[]): void {
  const places = fields.map(({ layer, time, issued }, at) =>
    JSON.stringify([members[at].exactName, layer, time, issued]),
  );
  const last = new Map(places.map((place, at) => [place, members[at]]));
  const counts = new Map<string, number>();
  const numbered = new Set<Member>();
  for (const [at, place] of places.entries()) {
    if (last.get(place) === members[at]) continue;
    const count = (counts.get(place) ?? 0) + 1;
    counts.set(place, count);
    const [field, ending] = [fields[at], `_copy${count}`];
    const identity = field.identity && {
      ...field.identity,
      key: field.identity.key + ending,
      longLayer: field.identity.longLayer + ending,
    };
    fields[at] = { ...field, layer: field.layer + ending, ending, identity };
    numbered.add(members[at]);
  }
  const names = [...new Set([...numbered].map((member) => member.name))];
  if (names.length === 0) return;
  const listed = `${names.slice(0, NAMED_IN_MESSAGES).join(', ')}${names.length > NAMED_IN_MESSAGES ? ' and more' : ''}`;
  warnings.push(
    `${name} holds ${listed} more than once for one time. The last keeps its layer, and the layers of the earlier ones end in _copy1 and so on.`,
  );
}

/** A field without an identity claims no layer, so one that would share its name must give way here. */
function yieldPlainNames(fields: Field[]): void {
  const plain = new Set(fields.flatMap(({ layer, identity }) => (identity ? [] : [layer])));
  for (const [at, { layer, identity }] of fields.entries()) {
    if (identity && plain.has(layer))
      fields[at] = { ...fields[at], layer: identity.longLayer, identity: { ...identity, alwaysLong: true } };
  }
}

/**
 * Only one member is open at a time, since there may be thousands. With `isSelecting`, the user has asked for one
 * variable or band, so members without it are no surprise.
 */
export async function openMembers(
  members: readonly Member[],
  name: string,
  open: OpenFile,
  isSelecting: boolean,
): Promise<RasterFile> {
  let current: { member: Member; file: RasterFile } | undefined;
  const close = (): void => {
    current?.file.close();
    current = undefined;
  };
  const fileOf = async (member: Member): Promise<RasterFile> => {
    if (current?.member === member) return current.file;
    close();
    current = { member, file: await open(member, `${name}/${member.name}`) };
    return current.file;
  };

  const fields: Field[] = [];
  const homes: { member: Member; index: number }[] = [];
  const warnings: string[] = [];
  const refused: Refused[] = [];
  for (const member of members) {
    try {
      const file = await fileOf(member);
      for (const warning of file.warnings) warnings.push(warning);
      for (const field of file.fields) {
        homes.push({ member, index: field.index });
        fields.push({ ...field, index: fields.length, member: member.name });
      }
    } catch (error) {
      if (!isKind(error, 'bad-input') || error.extra.replaceWorker) throw error;
      if (DOCUMENT.test(member.name ?? '')) continue;
      if (!NOT_WANTED.includes(error.code)) throw error;
      refused.push({ name: member.name ?? '', error });
    }
  }
  if (fields.length === 0) {
    close();
    throw nothingRead(name, refused);
  }
  numberCopies(
    fields,
    homes.map(({ member }) => member),
    name,
    warnings,
  );
  yieldPlainNames(fields);
  const unread = refused.filter(({ error }) => !isSelecting || error.code !== 'options-do-not-fit');
  for (const { error } of unread.slice(0, NAMED_IN_MESSAGES)) warnings.push(error.message);
  if (unread.length > NAMED_IN_MESSAGES) {
    warnings.push(`${name} holds ${unread.length - NAMED_IN_MESSAGES} more files that are not read.`);
  }
  return {
    fields,
    warnings,
    async read(field: Field, window: Window, cells: Cells): Promise<void> {
      const { member, index } = homes[field.index];
      const file = await fileOf(member);
      await file.read({ ...field, index }, window, cells);
    },
    async narrowed(field: Field): Promise<Field> {
      const { member, index } = homes[field.index];
      return { ...field, ...(await (await fileOf(member)).narrowed?.({ ...field, index })), index: field.index };
    },
    close,
  };
}
