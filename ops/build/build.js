// Installs what is missing, then rebuilds each part of dist/ whose sources changed. Runs with Node alone.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const at = (path) => join(root, path);
const modified = (path) => statSync(at(path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const newest = (folder) =>
  Math.max(...['.', ...readdirSync(at(folder), { recursive: true })].map((name) => modified(join(folder, name))));

function run(command, args, shell = false) {
  // Standard output is kept for results.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

const readJson = (path) => (existsSync(at(path)) ? JSON.parse(readFileSync(at(path), 'utf8')) : undefined);

function install() {
  const { dependencies, devDependencies } = readJson('package.json');
  const locked = readJson('package-lock.json')?.packages;
  const isCurrent = (name) => {
    const version = readJson(`node_modules/${name}/package.json`)?.version;
    return version && version === (locked?.[`node_modules/${name}`]?.version ?? version);
  };
  if (Object.keys({ ...dependencies, ...devDependencies }).every(isCurrent)) return;
  if (lstatSync(at('node_modules'), { throwIfNoEntry: false })?.isSymbolicLink()) {
    // npm would empty the folder that it points to.
    console.error(
      'A dependency is missing, and node_modules is a link. Install it in the checkout that the link leads to.',
    );
    process.exit(1);
  }
  console.error('Installing dependencies');
  const flags = ['--ignore-scripts', '--include=dev', '--global=false', '--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', [existsSync(at('package-lock.json')) ? 'ci' : 'install', ...flags], process.platform === 'win32');
}

async function buildKernels() {
  mkdirSync(at('dist/kernels'), { recursive: true });
  for (const name of readdirSync(at('src/kernels/assembly'))) {
    const [source, target] = [`src/kernels/assembly/${name}`, `dist/kernels/${name}.wasm`];
    if (modified(target) > newest(source)) continue;
    console.error(`Compiling the ${name} kernels`);
    const asc = await import('assemblyscript/asc');
    // The two warnings are about 64-bit memory and about vectors in exports, and neither applies.
    const flags =
      '-O3 --enable simd --runtime stub --noAssert --use abort= --importMemory --disableWarning 112,201'.split(' ');
    const { error, stderr } = await asc.main([`${source}/main.ts`, '--baseDir', root, '-o', target, ...flags]);
    if (error) {
      console.error(stderr.toString());
      process.exit(1);
    }
  }
}

/** Removes what was built from sources that have since been moved or deleted. The console and the bundles are made anew. */
function clearStaleFiles() {
  for (const name of readdirSync(at('dist'), { recursive: true })) {
    if (/^(\.built$|console\b|bundles\b)/.test(name)) continue;
    const kernels = /^kernels[\\/](\w+)\.wasm$/.exec(name)?.[1];
    const source = kernels ? `kernels/assembly/${kernels}` : name.replace(/\.(js|d\.ts)$/, '.ts');
    if (!existsSync(at(`src/${source}`))) rmSync(at(`dist/${name}`), { recursive: true, force: true });
  }
}

async function buildProgram() {
  if (modified('dist/.built') > Math.max(newest('src'), newest('ops/build'), modified('tsconfig.json'))) return;
  run(process.execPath, [at('node_modules/typescript/bin/tsc')]);
  clearStaleFiles();
  await (await import('./bundles.js')).bundlePrograms(at('dist'));
  chmodSync(at('dist/cli/main.js'), 0o755);
  writeFileSync(at('dist/.built'), '');
}

async function buildConsole() {
  const sources = [newest('src/console'), modified('ops/build/console.js'), modified('package-lock.json')];
  if (modified('dist/console/licenses.txt') > Math.max(...sources)) return;
  await (await import('./console.js')).bundleConsole(root);
}

install();
await buildKernels();
await buildProgram();
await buildConsole();
