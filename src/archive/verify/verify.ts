import type { StoredArchive } from '../archive.js';
import { type CheckContext, checkCatalog } from './check-catalog.js';
import { checkHistory } from './check-history.js';
import { checkStore } from './check-store.js';
import { Findings, type Verification } from './findings.js';
import { applyRepair, excessOf } from './repair.js';

export interface VerifyOptions extends Pick<CheckContext, 'graceMs' | 'onTile'> {
  repair: boolean;
  /** Lets a repair withdraw a large share of the scenes, and take a store that holds few of them. */
  force?: boolean;
}

export interface Verdict extends Verification {
  /** Why a repair would be refused without `force`. */
  refusal?: string;
}

/** Checks every checksum, and the catalog against the store. It is safe beside a running daemon. */
export async function verifyArchive(archive: StoredArchive, options: VerifyOptions): Promise<Verdict> {
  const { catalog, store } = archive;
  const { repair, force } = options;
  const findings = new Findings();
  if (!(await catalog.audit.hasSoundIndexes())) {
    findings.report('damaged-record', 'catalog', "The catalog's indexes are damaged.", 'builds them again');
    // They hold nothing of their own, and every lookup from here on goes through them.
    if (repair) await catalog.audit.rebuildIndexes();
  }
  const comparison = await store.compare();
  const { standing } = comparison;
  const isAccepted = standing === 'no-catalog' || (standing === 'partial' && (force || !repair));
  const refusal = store.refusal(comparison);
  if (refusal && !isAccepted) throw refusal;

  const context = { ...archive, ...options, findings };
  await checkHistory(context);
  await checkCatalog(context);
  await checkStore(context);
  const excess = force ? undefined : excessOf(findings);
  if (!repair) return { ...findings.result, refusal: excess?.message };
  if (excess) throw excess;
  if (isAccepted) await store.bind(comparison);
  await applyRepair(archive, findings);
  return findings.result;
}
