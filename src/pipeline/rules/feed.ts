import type { S3Access } from '../../config/s3-address.js';
import type { LayerRule } from './layer-rule.js';

/** Where objects come from, and what to make of them. */
export interface Feed {
  /** Empty for `isoquad ingest`. */
  pipeline: string;
  /** A folder or an S3 prefix, perhaps with placeholders for the time. */
  url: string;
  /** For one file over HTTP, `url` with its password and query. It is never stored or printed. */
  secretUrl?: string;
  access: S3Access;
  match?: string[];
  rules: LayerRule[];
  priority: number;
  maxAgeMs?: number;
  maxBytes?: number;
  /** Read objects again even if their scenes are there. */
  force?: boolean;
}
