// Recording which objects a removed scene came from, and letting one back in.
import { type Manifest, originsOf } from '../scenes/manifest.js';
import type { RowKey } from '../scenes/rows.js';
import type { Origin } from '../scenes/scene.js';
import type { Sql } from '../sql/database.js';
import { type RemovedObject, type RemovedScene, removalKey } from './records.js';
import { readRecord, writeRecord } from './rows.js';

const nextChange = (earlier: RemovedScene | undefined): number => Math.max(Date.now(), (earlier?.changed ?? 0) + 1);

/** The objects that the ledger marks as removed at a layer and time, each as exactly as it or `origins` knows it. */
async function removedObjects(sql: Sql, { layer, time }: RowKey, origins: Origin[]): Promise<RemovedObject[]> {
  const rows = await sql.query<{ uri: string; version: string; seen: number }>(
    "SELECT uri, version, seen FROM outcomes WHERE layer = $1 AND time = $2 AND fate = 'removed'",
    [layer, time],
  );
  const exact = [...origins, ...rows].flatMap(({ uri, version }) => (version ? { uri, version } : []));
  const known = new Set(exact.map(({ uri }) => uri));
  // An origin's rank is when its object was modified, or a later time.
  const dated = origins.flatMap(({ uri, rank }) => (known.has(uri) ? [] : { uri, modified: rank }));
  for (const { uri } of dated) known.add(uri);
  const others = rows.flatMap(({ uri, seen }) => (known.has(uri) ? [] : { uri, modified: seen || Date.now() }));
  return [...exact, ...dated, ...others];
}

/** Call it once the ledger has been marked. `manifests` are those of the removed revisions that are still known. */
export async function recordRemoval(sql: Sql, last: RowKey, manifests: Manifest[]): Promise<RemovedScene> {
  const { layer, time } = last;
  const earlier = await readRecord<RemovedScene>(sql, removalKey(layer, time));
  const origins = manifests.flatMap(originsOf).map(({ origin }) => origin);
  const all = [...(earlier?.objects ?? []), ...(await removedObjects(sql, last, origins))];
  const objects = [...new Map(all.map((object) => [JSON.stringify(object), object])).values()];
  const revision = Math.max(last.revision, earlier?.revision ?? 0);
  const removal: RemovedScene = { kind: 'removal', layer, time, revision, objects, changed: nextChange(earlier) };
  await writeRecord(sql, removal);
  return removal;
}

/** The objects of a revision that has become visible are barred no longer. */
export async function liftRemoval(sql: Sql, removal: RemovedScene, shown: Manifest): Promise<void> {
  const uris = new Set(originsOf(shown).map(({ origin }) => origin.uri));
  const objects = removal.objects.filter(({ uri }) => !uris.has(uri));
  if (objects.length < removal.objects.length) {
    await writeRecord(sql, { ...removal, objects, changed: nextChange(removal) });
  }
}
