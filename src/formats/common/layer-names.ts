import { createHash } from 'node:crypto';
import type { Field } from './raster-file.js';

const MAX_STEM = 96;

/** Lower-case letters, digits and single underscores. */
export function slug(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  return plain.replace(/[^a-z0-9]+/g, '_').replace(/^_|_$/g, '');
}

/** The last part of a path or URL. */
export function baseName(name: string): string {
  return name.slice(Math.max(name.lastIndexOf('/'), name.lastIndexOf('\\')) + 1);
}

function withoutExtension(name: string): string {
  return name.replace(/(?<=.)\.[a-z][a-z0-9]{0,6}$/i, '');
}

/** A layer name from an object's name, without its folder and extension. */
export function stemName(name: string): string {
  const stem = slug(slug(withoutExtension(baseName(name))).slice(0, MAX_STEM));
  return /^[a-z]/.test(stem) ? stem : slug(`layer_${stem}`);
}

/**
 * A layer's name keeps no letter of another alphabet, so files whose names differ only in those would share a layer.
 * This gives their fields an identity and a longer name. `exactName` is a ZIP member's, which may not be UTF-8.
 */
export function withNameIdentity(fields: readonly Field[], name: string, exactName?: string): readonly Field[] {
  const own = withoutExtension(baseName(name));
  if (!/(?!\p{ASCII})[\p{L}\p{N}\p{So}]/u.test(own.normalize('NFKD'))) return fields;
  const exact = own.includes('\ufffd') ? exactName?.split('/').at(-1) : undefined;
  const spelling = exact ? withoutExtension(exact) : own.normalize('NFKC').toLowerCase();
  const [stem, digest] = [stemName(name), createHash('sha256').update(spelling).digest('hex')];
  return fields.map((field) => {
    // GRIB and GOES fields are not named after their files.
    if (field.identity || !`${field.layer}_`.startsWith(`${stem}_`)) return field;
    const rest = field.layer.slice(stem.length);
    const identity = { key: `name ${digest.slice(0, 32)} ${rest}`, longLayer: `${stem}_${digest.slice(0, 8)}${rest}` };
    return { ...field, identity };
  });
}
