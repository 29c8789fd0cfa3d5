/** How to reach a bucket. Plain JSON, and never credentials: those come from the AWS SDK's usual places. */
export interface S3Access {
  endpoint?: string;
  region?: string;
  anonymous?: boolean;
  /** Agrees to pay for the requests and the data, as some buckets demand. */
  requesterPays?: boolean;
}

export function isS3Url(location: string): boolean {
  return location.startsWith('s3://');
}

/** Not through `URL`, which would rewrite the spaces, `?`, `#` and `..` that a key may hold. */
export function splitS3Url(url: string): { bucket: string; key: string } {
  const [bucket, ...path] = url.slice('s3://'.length).split('/');
  return { bucket, key: path.join('/') };
}
