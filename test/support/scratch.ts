import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

const folders: string[] = [];
afterAll(() => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** An empty folder that lasts until the test file ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'isoquad-test-'));
  folders.push(folder);
  return folder;
}
