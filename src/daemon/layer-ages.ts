// How old each layer's newest scene may grow before the layer counts as stale.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Catalog } from '../catalog/catalog.js';
import { ifDamaged } from '../catalog/scenes/rows.js';
import { newestLayers } from '../metrics/node-metrics.js';

/** A scan's time, and how long after it its object was found. */
export interface Scan {
  time: number;
  delayMs: number;
}

const MINUTE = 60_000;
const SCANS = 9;
const LEAST_MS = 30 * MINUTE;
const MARGIN_MS = 5 * MINUTE;
/** Scenes that were older than this when they were found are an archive, and no feed. */
const ARCHIVE_DELAY_MS = 7 * 24 * 60 * MINUTE;

/** It lets one scan be missed. A layer with one scene, or an archive, has no next scan to wait for. */
export function ageLimitMs(scans: readonly Scan[]): number {
  const times = scans.map(({ time }) => time).sort((a, b) => a - b);
  const steps = times.slice(1).map((time, i) => time - times[i]);
  // The least, since the scans of a backlog were all found late.
  const delayMs = Math.max(0, Math.min(...scans.map((scan) => scan.delayMs)));
  if (steps.length === 0 || delayMs > ARCHIVE_DELAY_MS) return Infinity;
  const usualStep = steps.sort((a, b) => a - b)[(steps.length - 1) >> 1];
  return Math.max(LEAST_MS, delayMs + 2 * usualStep + MARGIN_MS);
}

/** Remembers each layer's latest scans, since retention may leave too few of them while a feed is down. */
export class LayerAges {
  private readonly catalog: Catalog;
  private layers = new Map<string, { state: string; scans: Scan[] }>();

  constructor(catalog: Catalog) {
    this.catalog = catalog;
  }

  /** In seconds, for each layer of which a scan is known. */
  async limits(): Promise<Map<string, number>> {
    const totals = newestLayers(await this.catalog.revisions.totals());
    const states = new Map<string, string>();
    for (const { name, newest, scenes } of totals) states.set(name, `${states.get(name) ?? newest} ${scenes}`);
    const layers: typeof this.layers = new Map();
    for (const [name, state] of states) {
      const known = this.layers.get(name);
      const scans =
        known?.state === state ? known.scans : await this.latestScans(name, known?.scans ?? []).catch(ifDamaged);
      if (scans) layers.set(name, { state, scans });
    }
    this.layers = layers;
    return new Map(
      [...layers].flatMap(([name, { scans }]) => (scans.length > 0 ? [[name, ageLimitMs(scans) / 1000]] : [])),
    );
  }

  private async latestScans(layer: string, known: Scan[]): Promise<Scan[]> {
    // The first call reads every layer, and the server must not wait for that.
    await nextTurn();
    const scans = new Map(known.map((scan) => [scan.time, scan]));
    for (const { time } of await this.catalog.scenes(layer, { order: 'desc', limit: SCANS })) {
      const manifest = scans.has(time) ? undefined : await this.catalog.revisions.visibleAt(layer, time);
      if (manifest) scans.set(time, { time, delayMs: manifest.origin.seen - time });
    }
    return [...scans.values()].sort((a, b) => b.time - a.time).slice(0, SCANS);
  }
}
