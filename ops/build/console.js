// Bundles the console into dist/console, with the licences of all that goes into it.
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const COPIES = {
  'index.html': 'src/console/index.html',
  'world.json': 'node_modules/world-atlas/countries-50m.json',
  'counties.json': 'node_modules/us-atlas/counties-10m.json',
  'states.json': 'node_modules/us-atlas/states-10m.json',
};

function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  if (!file) throw new Error(`${name} has no licence file, so it cannot go into the console.`);
  return `${name} ${version} (${license})\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`;
}

export async function bundleConsole(root) {
  const target = join(root, 'dist/console');
  rmSync(target, { recursive: true, force: true });
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ['src/console/main.ts', 'src/console/style.css'],
    outdir: target,
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome110', 'firefox115', 'safari16'],
    loader: { '.woff2': 'file', '.svg': 'file' },
    assetNames: '[name]',
    banner: { js: '/*! Third-party licences: licenses.txt */', css: '/*! Third-party licences: licenses.txt */' },
    metafile: true,
    logLevel: 'warning',
  });
  for (const [name, source] of Object.entries(COPIES)) copyFileSync(join(root, source), join(target, name));
  const inputs = [
    ...Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs)),
    ...Object.values(COPIES),
  ];
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const licences = [...packages].sort().map((folder) => licenceOf(join(root, folder)));
  for (const name of readdirSync(target).filter((file) => !file.endsWith('.woff2'))) {
    writeFileSync(join(target, `${name}.gz`), gzipSync(readFileSync(join(target, name))));
  }
  writeFileSync(join(target, 'licenses.txt'), licences.join(`\n${'-'.repeat(80)}\n\n`));
}
