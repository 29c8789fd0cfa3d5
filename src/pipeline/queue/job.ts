import { createHash } from 'node:crypto';
import type { Work } from '../../catalog/outcomes.js';
import { slotKey } from '../../catalog/scenes/manifest.js';
import type { S3Access } from '../../config/s3-address.js';
import { type LayerRule, recipeOf } from '../rules/layer-rule.js';
import type { SourceObject } from '../sources/source.js';

/** One version of one object to index. Plain JSON that holds references only: no pixels and no credentials. */
export interface Job {
  /** Empty for `isoquad ingest`. */
  pipeline: string;
  object: SourceObject;
  access: S3Access;
  rules: LayerRule[];
  /** Higher goes first. */
  priority: number;
  /** When it was scanned, as far as its name tells; newer goes first. */
  scanTime: number;
  /** When the listing that found it began. */
  seen: number;
  /** Scenes older than this would expire at once, and are not built. */
  maxAgeMs?: number;
  /** The pipeline's size limit, which tells whether scenes that an earlier limit removed are wanted again. */
  maxBytes?: number;
  /** Builds its scenes again even if they are there, or have been removed. */
  force?: boolean;
}

export interface SceneReport {
  layer: string;
  time: number;
  /**
   * - `superseded`: a newer object holds this layer and time.
   * - `expired`: it is older than the retention.
   * - `removed`: a user has removed it, and its object has not changed since.
   * - `outside`: it misses the rule's box.
   */
  status: 'published' | 'unchanged' | 'superseded' | 'expired' | 'removed' | 'outside';
  revision?: number;
  /** The other object, if it took the place of one or lost to one. */
  rival?: string;
  cells: number;
  bytes: number;
}

/** How a job ended. Scenes that landed before a failure stay. */
export interface Outcome {
  /**
   * - `done` and `set-aside` are in the catalog.
   * - `gone`: the object was removed or replaced.
   * - `failed`: trying again may help.
   * - `deferred`: it was not finished, because of a shutdown or a full queue.
   */
  status: 'done' | 'set-aside' | 'gone' | 'failed' | 'deferred';
  scenes: SceneReport[];
  warnings: string[];
  reason?: string;
}

export const DEFERRED: Outcome = { status: 'deferred', scenes: [], warnings: [] };

/** The outcome of a job's last attempt, with the scenes that earlier ones stored and the warnings that they gave. */
export function afterAttempts(earlier: Outcome | undefined, last: Outcome): Outcome {
  if (!earlier) return last;
  const stored = earlier.scenes.filter(({ status }) => status === 'published');
  const slots = new Set(stored.map(slotKey));
  const scenes = [...stored, ...last.scenes.filter((scene) => !slots.has(slotKey(scene)))];
  return { ...last, scenes, warnings: [...new Set([...earlier.warnings, ...last.warnings])] };
}

/** The one path from an object to its scenes. It never rejects, and offering a job twice does no harm. */
export type ProcessJob = (job: Job) => Promise<Outcome>;

export function workOf({ object, pipeline, rules, seen }: Job): Work {
  return { uri: object.uri, version: object.version, pipeline, recipes: rules.map(recipeOf), seen };
}

/** Tells jobs apart, in one process and among a cluster's nodes: the same object and rules give the same id. */
export function jobId(job: Job): string {
  const { pipeline, uri, version, recipes } = workOf(job);
  // A command that names a time, or forces, means now, and must not pass for an earlier one that is still at work.
  const isTimely = job.force || (!pipeline && job.rules.some(({ time }) => time !== undefined));
  const identity = JSON.stringify([pipeline, uri, version, recipes, isTimely ? job.seen : 0]);
  return `o${createHash('sha256').update(identity).digest('hex')}`;
}

/** Whether nothing is left to do about this version of the object. */
export function isSettled({ status }: Outcome): boolean {
  return status !== 'failed' && status !== 'deferred';
}
