import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';
import { SAMPLE_DATA } from './skip-reporter.js';

export const SHARED = fileURLToPath(new URL('../../../shared/data/', import.meta.url));
export const PYTHON = '/usr/bin/python3';

/** Each of these returns what is missing, or undefined. */
export const sharedData = () => (existsSync(SHARED) ? undefined : SAMPLE_DATA);
export const program = (name: string) => (spawnSync('which', [name]).status === 0 ? undefined : `${name} on the PATH`);
export const service = (variable: string) => (process.env[variable] ? undefined : `a server named by ${variable}`);

/** Importing takes up to half a second, so a module that was found is noted for all the files of a run. */
export function python(...modules: string[]) {
  const noteOf = (name: string) => join(process.env.TEST_RUN_FOLDER as string, `python-${name}`);
  const unknown = modules.filter((name) => !existsSync(noteOf(name)));
  if (unknown.length > 0 && spawnSync(PYTHON, ['-c', `import ${unknown}`]).status !== 0)
    return `Python with ${modules}`;
  for (const name of unknown) writeFileSync(noteOf(name), '');
  return undefined;
}

/** A suite that is skipped, with the reason, when something is missing. */
export function describeWith(needs: (string | undefined)[], title: string, body: () => void) {
  const missing = needs.filter(Boolean).join(' and ');
  if (!missing) describe(title, body);
  else it(title, (context) => context.skip(`needs ${missing}`));
}
