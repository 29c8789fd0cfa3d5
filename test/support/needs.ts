import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';

export const SHARED = fileURLToPath(new URL('../../../shared/data/', import.meta.url));
export const PYTHON = '/usr/bin/python3';

/** Each of these returns what is missing, or undefined. */
export const sharedData = () => (existsSync(SHARED) ? undefined : 'the sample data in ../shared');
export const program = (name: string) => (spawnSync('which', [name]).status === 0 ? undefined : `${name} on the PATH`);
export const service = (variable: string) => (process.env[variable] ? undefined : `a server named by ${variable}`);
export const python = (...modules: string[]) =>
  spawnSync(PYTHON, ['-c', `import ${modules.join(', ')}`]).status === 0 ? undefined : `Python with ${modules}`;

/** A suite that is skipped, with the reason, when something is missing. With NO_SKIPS set it fails instead. */
export function describeWith(needs: (string | undefined)[], title: string, body: () => void) {
  const missing = needs.filter(Boolean).join(' and ');
  if (!missing) describe(title, body);
  else {
    it(title, (context) => {
      if (process.env.NO_SKIPS) throw new Error(`needs ${missing}`);
      context.skip(`needs ${missing}`);
    });
  }
}
