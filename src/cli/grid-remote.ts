import { type Archive, closeArchive, openArchive } from '../catalog/archive.js';
import type { Settings } from '../config/settings.js';
import { isKind } from '../errors/errors.js';
import { Broker } from '../pipeline/broker.js';
import { GridCluster, type Placement } from '../pipeline/grid-cluster.js';
import { note } from './output.js';

export interface ClusterRun extends Placement {
  close(): Promise<void>;
}

/** Undefined if the job is better done here, as it is when the cluster cannot be reached. */
export async function findCluster(
  url: string,
  settings: Settings,
  offer: (cluster: GridCluster) => Promise<Placement | undefined>,
): Promise<ClusterRun | undefined> {
  const warn = (message: string): void => note(`warning: ${message}`);
  let archive: Archive | undefined;
  let broker: Broker | undefined;
  let placement: Placement | undefined;
  const close = async (): Promise<void> => {
    await broker?.close();
    if (archive) await closeArchive(archive);
  };
  try {
    archive = await openArchive(settings, 'read');
    broker = await Broker.connect(url, archive, warn);
    placement = await offer(new GridCluster(broker));
  } catch (error) {
    if (!isKind(error, 'unavailable')) throw error;
    warn(`The cluster is not used. ${error.message}`);
  } finally {
    if (!placement) await close();
  }
  return placement && { ...placement, close };
}
