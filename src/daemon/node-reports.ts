import { OWNER } from '../archive/owner.js';
import { messageOf } from '../errors/errors.js';
import { joinSnapshots, type Snapshot, snapshotOf } from '../metrics/snapshots.js';
import type { DaemonContext } from './context.js';
import { repeat } from './repeat.js';

const REPORT_MS = 2000;

/** Leaves this node's metrics in the catalog until the signal, for the dashboards of the others. */
export async function reportMetrics({ archive, registry, logger, signal }: DaemonContext): Promise<void> {
  const { nodes } = archive.catalog;
  const report = async (): Promise<number> => {
    await nodes.report(OWNER, await snapshotOf(registry));
    return REPORT_MS;
  };
  await repeat(signal, report, (error) => logger.debug(`Metrics were not shared. ${messageOf(error)}`), REPORT_MS);
  // If this fails, the report soon goes stale.
  await nodes.withdraw(OWNER).catch(() => {});
}

/** The metrics of all live nodes, this one's as they are now. */
export async function metricsOfAllNodes({ archive, registry }: DaemonContext): Promise<string> {
  const snapshots = await archive.catalog.nodes.snapshots<Snapshot>();
  return joinSnapshots(registry, snapshots.set(OWNER, await snapshotOf(registry)));
}
