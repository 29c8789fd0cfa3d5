// The answers about what the daemon has done.
import type { RegionProperties } from './answers.js';

/** An object that was set aside, or that keeps failing. */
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
  total: number;
  regions: RegionProperties[];
}
