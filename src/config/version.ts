import { readFileSync } from 'node:fs';

/** From the package's own manifest. */
export const PACKAGE: { version: string; description: string } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
);
