// `node test/released/make.js MAIN_JS NAME`: has a built release write the data folder test/released/NAME.
// Run it once for a release that changes a stored format, and never again for that name.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { INPUTS, REMOVED } from './inputs.js';

const [main, name] = process.argv.slice(2);
const data = fileURLToPath(new URL(name, import.meta.url));
const incoming = join(tmpdir(), 'isoquad-incoming');
// Both fail if the folder is there already, so nothing is overwritten.
mkdirSync(data);
mkdirSync(incoming);

function run(args, grace = '1h') {
  const env = { ...process.env, ISOQUAD_GRACE: grace };
  spawnSync(process.execPath, [main, ...args, '--data', data], { stdio: 'inherit', env });
}

function ingest(file, bytes, flags) {
  writeFileSync(join(incoming, file), bytes);
  run(['ingest', join(incoming, file), ...flags]);
}

// These come first, so that no sweep takes the revisions that the others replace.
for (const [file, bytes, flags, grace] of REMOVED) {
  ingest(file, bytes, flags);
  run(['remove', flags[1], '--yes'], grace);
}
for (const [file, bytes, flags] of INPUTS) ingest(file, bytes, flags);
rmSync(incoming, { recursive: true });
