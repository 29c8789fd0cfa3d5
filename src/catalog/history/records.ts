// What an archive must remember of scenes that it no longer holds. The store and the catalog keep the same text.
import { crc32 } from 'node:zlib';
import { formatTime } from '../../config/time.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Origin } from '../scenes/scene.js';
import { addSpans, type RevisionSpan } from './spans.js';

const VERSION = 1;
export const HISTORY_PREFIX = 'history/';
const KEY = /^history\/[a-z][a-z\d_]*\/(revisions|removed\/[\d+-]+\/[\d.]+Z)\.json/;

/** The revision numbers of a layer's scenes that have been deleted. */
export interface UsedRevisions {
  kind: 'revisions';
  layer: string;
  spans: RevisionSpan[];
}

/** One version of an object. Where an earlier release did not record the `version`, it is any up to `modified`. */
export type RemovedObject = { uri: string } & ({ version: string } | { modified: number });

/** A user removed a layer's scene at this time. */
export interface RemovedScene {
  kind: 'removal';
  layer: string;
  time: number;
  /** This revision and all before it are removed. */
  revision: number;
  /** Those that must not make the scene again. One leaves the list when it is published once more. */
  objects: RemovedObject[];
  /** Rises with each change, and tells the later of two copies. */
  changed: number;
}

export type HistoryRecord = UsedRevisions | RemovedScene;

export const revisionsKey = (layer: string): string => `${HISTORY_PREFIX}${layer}/revisions.json`;

export function removalKey(layer: string, time: number): string {
  return `${HISTORY_PREFIX}${layer}/removed/${formatTime(time).replace('T', '/').replaceAll(':', '')}.json`;
}

export function recordKey(record: HistoryRecord): string {
  return record.kind === 'removal' ? removalKey(record.layer, record.time) : revisionsKey(record.layer);
}

/** The key of the record that a file is, or is a half-written copy of. Undefined if isoquad did not write it. */
export function recordKeyOfFile(key: string): string | undefined {
  const [start] = KEY.exec(key) ?? [];
  return start && /^(\.[\da-f]{8}\.tmp)?$/.test(key.slice(start.length)) ? start : undefined;
}

export function encodeRecord(record: HistoryRecord): string {
  return `${JSON.stringify({ version: VERSION, crc32: crc32(JSON.stringify(record)), ...record })}\n`;
}

/** Undefined if it is damaged, or is not the record of that key. */
export function decodeRecord(text: string, key: string): HistoryRecord | undefined {
  let parsed: { version?: number; crc32?: number };
  try {
    parsed = JSON.parse(text) ?? {};
  } catch {
    return undefined;
  }
  const { version = 0, crc32: checksum, ...record } = parsed;
  if (version > VERSION) {
    const message = `The record ${key} has version ${version}, and this isoquad reads up to ${VERSION}. Upgrade isoquad.`;
    throw new IsoquadError('usage', 'newer-record', message);
  }
  const isSound = version === VERSION && checksum === crc32(JSON.stringify(record));
  return isSound && recordKey(record as HistoryRecord) === key ? (record as HistoryRecord) : undefined;
}

/** All that two copies of a record say. It is `own` itself if the other adds nothing. */
export function mergeRecords(own: HistoryRecord, other: HistoryRecord | undefined): HistoryRecord {
  if (own.kind === 'revisions' && other?.kind === 'revisions') {
    const spans = addSpans(own.spans, other.spans);
    return spans === own.spans ? own : { ...own, spans };
  }
  if (own.kind !== 'removal' || other?.kind !== 'removal') return own;
  const [later, revision] = [other.changed > own.changed ? other : own, Math.max(own.revision, other.revision)];
  return later.revision === revision ? later : { ...later, revision };
}

/** Whether a removal bars the object of this origin, whatever the rule that reads it. */
export function bars(
  removal: RemovedScene | undefined,
  { uri, version, modified = Infinity, forced }: Origin,
): boolean {
  if (!removal || forced) return false;
  return removal.objects.some(
    (object) => object.uri === uri && ('version' in object ? object.version === version : modified <= object.modified),
  );
}
