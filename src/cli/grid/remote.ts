import { closeArchive, openArchive, type StoredArchive } from '../../archive/archive.js';
import { Broker } from '../../cluster/broker.js';
import { GridCluster } from '../../cluster/grid-cluster.js';
import type { Settings } from '../../config/settings.js';
import { isKind } from '../../errors/errors.js';
import type { ClusterOffer } from '../../gridding/remote.js';
import { note } from '../terminal/output.js';

export interface ClusterRun extends ClusterOffer {
  close(): Promise<void>;
}

/** Undefined if the job is better done here, as it is when the cluster cannot be reached. */
export async function findCluster(
  url: string,
  settings: Settings,
  offer: (cluster: GridCluster) => Promise<ClusterOffer | undefined>,
): Promise<ClusterRun | undefined> {
  const warn = (message: string): void => note(`warning: ${message}`);
  let archive: StoredArchive | undefined;
  let broker: Broker | undefined;
  let offered: ClusterOffer | undefined;
  const close = async (): Promise<void> => {
    await broker?.close();
    if (archive) await closeArchive(archive);
  };
  try {
    archive = await openArchive(settings, 'read');
    broker = await Broker.connect(url, archive, warn);
    offered = await offer(new GridCluster(broker));
  } catch (error) {
    if (!isKind(error, 'unavailable')) throw error;
    warn(`The cluster is not used. ${error.message}`);
  } finally {
    if (!offered) await close();
  }
  return offered && { ...offered, close };
}
