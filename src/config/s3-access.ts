import type { Entry } from './entry.js';
import type { S3Access } from './s3-address.js';

export const S3_ACCESS_KEYS = ['endpoint', 'region', 'anonymous', 'requesterPays'] as const;

/** From a pipeline file or from flags. */
export function readS3Access(given: Partial<Record<keyof S3Access, Entry>>): S3Access {
  const { endpoint, region, anonymous, requesterPays } = given;
  if (requesterPays?.boolean() && anonymous?.boolean())
    requesterPays.fail('cannot go with anonymous access, since S3 must know whom to charge. Give one of the two.');
  return {
    endpoint: endpoint?.httpUrl(),
    region: region?.text(),
    anonymous: anonymous?.boolean(),
    requesterPays: requesterPays?.boolean(),
  };
}
