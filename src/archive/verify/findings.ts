import type { HistoryRow } from '../../catalog/history/history.js';
import type { HistoryRecord } from '../../catalog/history/records.js';
import type { Mending } from '../../catalog/scenes/audit.js';
import type { Manifest } from '../../catalog/scenes/manifest.js';
import { sceneBytes, slotKey } from '../../catalog/scenes/manifest.js';
import type { RowKey } from '../../catalog/scenes/rows.js';
import { formatTime } from '../../config/time.js';

export interface Problem {
  code:
    | 'damaged-scene'
    | 'damaged-manifest'
    | 'damaged-record'
    | 'uncatalogued-scene'
    | 'uncatalogued-record'
    | 'withdrawn-scene';
  key: string;
  detail: string;
  /** What a repair does about it, if it can do anything. */
  repair?: string;
  repaired: boolean;
}

export interface Verification {
  /** What was read and found sound. */
  scenes: number;
  tiles: number;
  bytes: number;
  /** Scenes that an earlier repair withdrew, and that are still damaged. Their files are kept. */
  withdrawn: number;
  /** Files that no scene needs. They do no harm, and a repair removes those older than the grace period. */
  leftovers: number;
  problems: Problem[];
}

export const titleOf = ({ scene }: { scene: Omit<RowKey, 'revision'> }): string =>
  `${scene.layer} at ${formatTime(scene.time)}`;

export interface HistoryFindings {
  /** By slot, the last revision that either copy of a record says was removed. */
  removed: Map<string, number>;
  /** The store's records that say more than the catalog's. */
  absorbed: HistoryRecord[];
  damaged: HistoryRow[];
  /** The keys of the records to write to the store again. */
  unsaved: string[];
  /** Revisions that will not be shown, and whose numbers only their manifests hold. */
  used: RowKey[];
}

/** What a check has found, and what a repair would do. A repair does nothing until all of it is known. */
export class Findings {
  readonly result: Verification = { scenes: 0, tiles: 0, bytes: 0, withdrawn: 0, leftovers: 0, problems: [] };
  /** How many scenes the catalog shows. */
  visible = 0;
  needsMending = false;
  readonly mending: Mending = { damaged: [], orphans: [], restored: [] };
  /** Sound rows whose manifests in the store are not. */
  readonly rewrites: Manifest[] = [];
  /** By slot, the visible scenes that are damaged and that nothing in the store can replace. */
  readonly withdrawals = new Map<string, { manifest: Manifest; problem: Problem }>();
  /** Scenes of which neither copy of the manifest is sound. */
  unrecorded = 0;
  /** Withdrawn revisions whose files are whole again. */
  readonly returns: Manifest[] = [];
  /** The stems of the manifests in the store that the catalog should show. */
  readonly adoptions: string[] = [];
  /** The keys of the leftovers that are old enough to delete. */
  readonly deletions: string[] = [];
  readonly history: HistoryFindings = { removed: new Map(), absorbed: [], damaged: [], unsaved: [], used: [] };
  /** Removed revisions that the catalog still has, as one from a backup does. */
  readonly removals: RowKey[] = [];

  isRemoved(key: RowKey): boolean {
    return key.revision <= (this.history.removed.get(slotKey(key)) ?? 0);
  }

  report(code: Problem['code'], key: string, detail: string, repair?: string): Problem {
    const problem = { code, key, detail, repair, repaired: false };
    this.result.problems.push(problem);
    return problem;
  }

  count({ scene }: Manifest, sign: 1 | -1 = 1): void {
    this.result.scenes += sign;
    this.result.tiles += sign * scene.tiles.filter(Boolean).length;
    this.result.bytes += sign * sceneBytes(scene);
  }
}
