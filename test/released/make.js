// `node test/released/make.js MAIN_JS NAME`: has a built release write the data folder test/released/NAME.
// Run it once for a release that changes a stored format, and never again for that name.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { INPUTS } from './inputs.js';

const [main, name] = process.argv.slice(2);
const data = fileURLToPath(new URL(name, import.meta.url));
const incoming = join(tmpdir(), 'isoquad-incoming');
// Both fail if the folder is there already, so nothing is overwritten.
mkdirSync(data);
mkdirSync(incoming);
for (const [file, bytes, flags] of INPUTS) {
  writeFileSync(join(incoming, file), bytes);
  spawnSync(process.execPath, [main, 'ingest', join(incoming, file), '--data', data, ...flags], { stdio: 'inherit' });
}
rmSync(incoming, { recursive: true });
