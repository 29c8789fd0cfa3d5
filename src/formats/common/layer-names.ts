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

/** A layer name from an object's name, without its folder and extension. */
export function stemName(name: string): string {
  const stem = slug(slug(baseName(name).replace(/(?<=.)\.[a-z][a-z0-9]{0,6}$/i, '')).slice(0, MAX_STEM));
  return /^[a-z]/.test(stem) ? stem : slug(`layer_${stem}`);
}
