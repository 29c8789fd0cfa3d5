// The rows of `scenes`, and the two checks that every read of them passes.
//
// A checksum covers each row. That cannot show a row whose key was damaged, because no lookup finds it. So `shown`
// lists the visible revisions a second time, and a lookup reads both tables in one statement and compares them.
import { crc32 } from 'node:zlib';
import { IsoquadError, isKind } from '../../errors/errors.js';
import type { Sql, SqlValue } from '../sql/database.js';
import { type Manifest, sceneBytes } from './manifest.js';
import type { SceneRange } from './scene.js';

/** The `retired` of a revision that a repair withdrew. That time never comes, so no sweep deletes its files. */
export const WITHDRAWN = Number.MAX_SAFE_INTEGER;

export interface RowKey {
  layer: string;
  time: number;
  revision: number;
}

export interface SceneRow extends RowKey {
  /** The pipeline whose retention applies. It is the one that made the scene, until that hands it to another. */
  pipeline: string;
  bytes: number;
  retired: number | null;
  manifest: string;
  checksum: number;
}

export const COLUMNS = 'layer, time, revision, pipeline, bytes, retired, manifest, checksum';
export const AT_KEY = 'layer = $1 AND time = $2 AND revision = $3';
/** Keeps a sum of times within 53 bits. It is odd, so every flipped bit changes the remainder. */
const MODULUS = 1_000_003;

export const keyOf = ({ layer, time, revision }: RowKey): SqlValue[] => [layer, time, revision];
export const manifestOf = (row: SceneRow): Manifest => JSON.parse(row.manifest);

export function checksumOf({ layer, time, revision, pipeline, bytes, retired, manifest }: SceneRow): number {
  return crc32(`${layer} ${time} ${revision} ${pipeline} ${bytes} ${retired} ${manifest}`);
}

export function isSound(row: SceneRow): boolean {
  return typeof row.manifest === 'string' && row.checksum === checksumOf(row);
}

export function damagedRow(layer: unknown): IsoquadError {
  const message = `The catalog's record of a scene of ${layer} is damaged. Run "isoquad verify --repair" to restore it from the store.`;
  return new IsoquadError('corrupt', 'corrupt-scene-row', message);
}

/** For `catch`: damage gives undefined, and any other error goes on. */
export function ifDamaged(error: unknown): undefined {
  if (!isKind(error, 'corrupt')) throw error;
  return undefined;
}

export function checked<Row extends SceneRow>(row: Row): Row {
  if (!isSound(row)) throw damagedRow(row.layer);
  return row;
}

export async function selectRows(sql: Sql, clauses: string, values: SqlValue[]): Promise<SceneRow[]> {
  return (await sql.query<SceneRow>(`SELECT ${COLUMNS} FROM scenes ${clauses}`, values)).map(checked);
}

function rangeStatement(direction: 'ASC' | 'DESC'): string {
  const range = 'layer = $1 AND time >= $2 AND time < $3';
  const order = `ORDER BY time ${direction} LIMIT $4`;
  // The row without a layer sums up what `shown` has. Its `revision` is their number.
  return `SELECT * FROM (SELECT ${COLUMNS} FROM scenes WHERE ${range} AND retired IS NULL ${order}) AS found
    UNION ALL SELECT NULL, CAST(SUM(time % ${MODULUS} + revision % ${MODULUS}) AS BIGINT), COUNT(*),
      NULL, NULL, NULL, NULL, NULL
    FROM (SELECT time, revision FROM shown WHERE ${range} ${order}) AS expected`;
}

const RANGES = { asc: rangeStatement('ASC'), desc: rangeStatement('DESC') };

/** A layer's visible rows with times in `[from, to)`. The bounds and the limit are safe integers. */
export async function selectVisible(
  sql: Sql,
  layer: string,
  { from, to, order, limit }: { from: number; to: number; order: 'asc' | 'desc'; limit: number },
): Promise<SceneRow[]> {
  const all = await sql.query<SceneRow>(RANGES[order], [layer, from, to, limit]);
  const rows = all.filter((row) => row.layer !== null).map(checked);
  const expected = all.find((row) => row.layer === null);
  const sum = rows.reduce((total, { time, revision }) => total + (time % MODULUS) + (revision % MODULUS), 0);
  if (expected?.revision !== rows.length || (expected.time ?? 0) !== sum) throw damagedRow(layer);
  return rows.sort((a, b) => (order === 'asc' ? a.time - b.time : b.time - a.time));
}

function versionsStatement(direction: 'ASC' | 'DESC'): string {
  const range = 'layer = $1 AND time >= $2 AND time < $3';
  const order = `ORDER BY time ${direction} LIMIT $4`;
  // One text for all, because a driver takes longer over a row than the database does.
  return `SELECT
    (SELECT string_agg('[' || time || ',' || revision || ',' || checksum || ']', ',') FROM
      (SELECT time, revision, checksum FROM scenes WHERE ${range} AND retired IS NULL ${order}) AS found) AS listed,
    (SELECT CAST(SUM(1 + time % ${MODULUS} + revision % ${MODULUS}) AS BIGINT) FROM
      (SELECT time, revision FROM shown WHERE ${range} ${order}) AS expected) AS expected`;
}

const VERSIONS = { asc: versionsStatement('ASC'), desc: versionsStatement('DESC') };

/** The time, revision and checksum of each row that `selectVisible` gives, checked against `shown` as those are. */
export async function selectVersions(
  sql: Sql,
  layer: string,
  { from, to, order, limit }: Required<SceneRange>,
): Promise<Float64Array> {
  const [{ listed, expected }] = await sql.query<{ listed: string | null; expected: number | null }>(VERSIONS[order], [
    layer,
    from,
    to,
    limit,
  ]);
  let rows: number[][];
  try {
    rows = JSON.parse(`[${listed ?? ''}]`);
  } catch {
    throw damagedRow(layer);
  }
  rows.sort((a, b) => (order === 'asc' ? a[0] - b[0] : b[0] - a[0]));
  const versions = new Float64Array(3 * rows.length);
  let sum = 0;
  for (let i = 0; i < rows.length; i++) {
    const [time, revision, checksum] = rows[i];
    sum += 1 + (time % MODULUS) + (revision % MODULUS);
    [versions[3 * i], versions[3 * i + 1], versions[3 * i + 2]] = [time, revision, checksum];
  }
  if ((expected ?? 0) !== sum) throw damagedRow(layer);
  return versions;
}

export async function visibleRow(sql: Sql, layer: string, time: number): Promise<SceneRow | undefined> {
  return (await selectVisible(sql, layer, { from: time, to: time + 1, order: 'asc', limit: 1 }))[0];
}

const textOf = ({ stem, ...rest }: Manifest): string => JSON.stringify({ stem, ...rest });

/** Adds a visible revision to both tables. */
export async function insertRow(sql: Sql, manifest: Manifest): Promise<SceneRow> {
  const { layer, time, revision } = manifest.scene;
  const [{ pipeline }, bytes, text] = [manifest.origin, sceneBytes(manifest.scene), textOf(manifest)];
  const row = { layer, time, revision, pipeline, bytes, retired: null, manifest: text, checksum: 0 };
  row.checksum = checksumOf(row);
  await sql.query(`INSERT INTO scenes (${COLUMNS}) VALUES ($1, $2, $3, $4, $5, NULL, $6, $7)`, [
    ...keyOf(row),
    pipeline,
    bytes,
    text,
    row.checksum,
  ]);
  await insertShown(sql, manifest);
  return row;
}

export async function insertShown(sql: Sql, { stem, scene, origin }: Manifest): Promise<void> {
  await sql.query('INSERT INTO shown (layer, time, revision, stem, work) VALUES ($1, $2, $3, $4, $5)', [
    ...keyOf(scene),
    stem,
    shownWork({ scene, origin }),
  ]);
}

/** A mosaic is no one object's work. */
export const shownWork = ({ scene, origin }: Omit<Manifest, 'stem'>): string => (scene.mosaic ? '' : origin.work);

/** Gives a visible row another copy of its revision, in both tables. */
export async function setCopy(sql: Sql, row: SceneRow, copy: Manifest): Promise<SceneRow> {
  const changed = { ...row, bytes: sceneBytes(copy.scene), manifest: textOf(copy) };
  changed.checksum = checksumOf(changed);
  await sql.query(`UPDATE scenes SET bytes = $4, manifest = $5, checksum = $6 WHERE ${AT_KEY}`, [
    ...keyOf(row),
    changed.bytes,
    changed.manifest,
    changed.checksum,
  ]);
  await sql.query(`UPDATE shown SET stem = $4 WHERE ${AT_KEY}`, [...keyOf(row), copy.stem]);
  return changed;
}

/** The row must have been checked, or its damage would be sealed in. */
export async function updateRow(
  sql: Sql,
  row: SceneRow,
  change: Partial<Pick<SceneRow, 'pipeline' | 'retired'>>,
): Promise<void> {
  const changed = { ...row, ...change };
  await sql.query(`UPDATE scenes SET pipeline = $4, retired = $5, checksum = $6 WHERE ${AT_KEY}`, [
    ...keyOf(row),
    changed.pipeline,
    changed.retired,
    checksumOf(changed),
  ]);
  if (row.retired === null && changed.retired !== null)
    await sql.query(`DELETE FROM shown WHERE ${AT_KEY}`, keyOf(row));
}
