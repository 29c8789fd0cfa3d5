// `npm run bench [-- NAME...]`: runs each NAME.bench.js in a process of its own, one after another.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { realScene } from './inputs.js';

const known = readdirSync(new URL('.', import.meta.url)).flatMap((name) => name.match(/^(.+)\.bench\.js$/)?.[1] ?? []);
const asked = process.argv.slice(2);
const unknown = asked.filter((name) => !known.includes(name));
if (unknown.length > 0) {
  console.error(`No benchmark named ${unknown.join(', ')}. There are: ${known.join(', ')}.`);
  process.exit(2);
}

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`);
console.log(
  realScene('RadM1') ? 'Full disks are mirrored from real scenes.' : 'Full disks are SIMULATED: ../shared is absent.',
);
for (const name of asked.length > 0 ? asked : known) {
  console.log(`\n## ${name}`);
  const script = fileURLToPath(new URL(`${name}.bench.js`, import.meta.url));
  const { status } = spawnSync(process.execPath, ['--expose-gc', script], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
