// The answers about what the daemon has done.
import type { Provenance, RegionProperties } from './answers.js';

/** An object that was set aside, or an object, a watch or a webhook that keeps failing. */
export interface Failure {
  source: string;
  /** Set while its pipeline goes on trying it. */
  retrying?: true;
  reason: string;
  attempts: number;
}

/** A scan at which a watch's condition held. */
export interface Match {
  id: string;
  watch: string;
  pipeline: string;
  time: string;
  scenes: Record<string, string>;
  count: number;
  /** Null if the matching cells were too many to be grouped into regions. */
  total: number | null;
  regions: RegionProperties[];
  reductions?: Provenance['reductions'];
  warnings?: string[];
  /** Marks the trial message of `isoquad validate --test-webhooks`. */
  test?: true;
}
