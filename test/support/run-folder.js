import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Vitest's global set-up. TEST_RUN_FOLDER holds what the test files of one run share. */
export function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'isoquad-run-'));
  process.env.TEST_RUN_FOLDER = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
