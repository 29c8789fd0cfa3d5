/** JSON has no infinities, and null would mean nodata. 1e999 is valid, and reads back as infinity. */
export function toJson(value: unknown): string {
  const text = JSON.stringify(value);
  if (!/null(?<!"(?:next|centroid|areaKm2)":null)/.test(text)) return text;
  const mark = `infinity-${Math.random()}`;
  const marked = JSON.stringify(value, (_, item) =>
    item === Infinity ? mark : item === -Infinity ? `-${mark}` : item,
  );
  return marked.replaceAll(`"${mark}"`, '1e999').replaceAll(`"-${mark}"`, '-1e999');
}
