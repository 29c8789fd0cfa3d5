import type { Catalog } from '../catalog/catalog.js';
import { sceneBytes } from '../catalog/scenes/manifest.js';
import { UrlTemplate } from '../config/time-template.js';

/** What a pipeline keeps. */
export interface Retention {
  pipeline: string;
  maxAgeMs?: number;
  maxBytes?: number;
}

const BATCH = 100;
/** How long after its period can last be listed the record of an object is kept, for late events. */
const REMEMBER_MS = 30 * 86_400_000;

/**
 * Lets go of a pipeline's scenes that are too old, then of the oldest while there are too many bytes. Returns how many
 * were retired, which those that another pipeline keeps are not. Their files stay for the grace period, so no query
 * under way notices.
 */
export async function applyRetention(
  { revisions }: Catalog,
  { pipeline, maxAgeMs, maxBytes }: Retention,
  signal: AbortSignal,
): Promise<number> {
  let retired = 0;
  while (maxAgeMs !== undefined && !signal.aborted) {
    const before = Date.now() - maxAgeMs;
    const batch = await revisions.oldest(pipeline, before, BATCH);
    batch.push(...(await revisions.withdrawnBefore(pipeline, before, BATCH)));
    if (batch.length === 0) break;
    retired += await revisions.expire(batch, pipeline);
  }
  while (maxBytes !== undefined && !signal.aborted) {
    const layers = (await revisions.totals()).filter((total) => total.pipeline === pipeline);
    let excess = layers.reduce((sum, { bytes }) => sum + bytes, -maxBytes);
    // The newest scan stays, even if it is too large by itself, and so do forecasts beyond it.
    const newest = excess > 0 ? await revisions.newest(pipeline) : undefined;
    const oldest = newest === undefined ? [] : await revisions.oldest(pipeline, newest, BATCH);
    const batch = oldest.filter(({ scene }) => {
      const needed = excess > 0;
      excess -= sceneBytes(scene);
      return needed;
    });
    if (batch.length === 0) break;
    batch.push(...(await revisions.withdrawnBefore(pipeline, batch[0].scene.time, BATCH)));
    retired += await revisions.expire(batch, pipeline, maxBytes);
  }
  return retired;
}

/** Keeps the catalog of a pipeline with retention from growing for ever, where its objects will not be listed again. */
export async function forgetOldObjects(
  { ledger }: Catalog,
  { pipeline, url, lookbackMs, maxAgeMs, maxBytes }: Retention & { url: string; lookbackMs: number },
): Promise<void> {
  const template = new UrlTemplate(url);
  if (!template.timed || (maxAgeMs ?? maxBytes) === undefined) return;
  const before = template.period(Date.now() - lookbackMs).start - REMEMBER_MS;
  await ledger.forgetBefore(pipeline, before, 10 * BATCH);
}
