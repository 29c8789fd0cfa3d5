// Installs what is missing, then rebuilds each part of dist/ whose sources, flags or compiler changed. Runs with Node alone.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildIfChanged, filesIn, STAMPS } from './stamps.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const at = (path) => join(root, path);
// The two warnings are about 64-bit memory and about vectors in exports, and neither applies.
const KERNEL_FLAGS = '-O3 --enable simd --runtime stub --noAssert --use abort= --importMemory --disableWarning 112,201';

function run(command, args, shell = false) {
  // Standard output is kept for results.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

const readJson = (path) => (existsSync(at(path)) ? JSON.parse(readFileSync(at(path), 'utf8')) : undefined);
const versionOf = (name) => readJson(`node_modules/${name}/package.json`)?.version;

function install() {
  const { dependencies, devDependencies } = readJson('package.json');
  const locked = readJson('package-lock.json')?.packages;
  const isCurrent = (name) => {
    const version = versionOf(name);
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
  // Binaryen is the compiler's optimiser.
  const settings = [KERNEL_FLAGS, versionOf('assemblyscript'), versionOf('binaryen')];
  for (const name of readdirSync(at('src/kernels/assembly'))) {
    const [source, output] = [`src/kernels/assembly/${name}`, `dist/kernels/${name}.wasm`];
    await buildIfChanged(root, { name: `${name}.wasm`, files: filesIn(root, source), settings, output }, async () => {
      console.error(`Compiling the ${name} kernels`);
      const asc = await import('assemblyscript/asc');
      const { error, stderr } = await asc.main([
        `${source}/main.ts`,
        '--baseDir',
        root,
        '-o',
        output,
        ...KERNEL_FLAGS.split(' '),
      ]);
      if (error) {
        console.error(stderr.toString());
        process.exit(1);
      }
    });
  }
}

/** Removes what was built from sources that have since been moved or deleted. The console and the bundles are made anew. */
function clearStaleFiles() {
  for (const name of readdirSync(at('dist'), { recursive: true })) {
    if (name.startsWith(STAMPS) || /^(console|bundles)\b/.test(name)) continue;
    const kernels = /^kernels[\\/](\w+)\.wasm$/.exec(name)?.[1];
    const source = kernels ? `kernels/assembly/${kernels}` : name.replace(/\.(js|d\.ts)$/, '.ts');
    if (!existsSync(at(`src/${source}`))) rmSync(at(`dist/${name}`), { recursive: true, force: true });
  }
}

function buildProgram() {
  const sources = filesIn(root, 'src').filter((path) => !path.startsWith('src/console/'));
  const files = [...sources, ...filesIn(root, 'ops/build'), 'tsconfig.json'];
  const settings = [versionOf('typescript'), versionOf('esbuild')];
  return buildIfChanged(root, { name: 'program', files, settings, output: 'dist/cli/main.js' }, async () => {
    run(process.execPath, [at('node_modules/typescript/bin/tsc')]);
    clearStaleFiles();
    await (await import('./bundles.js')).bundlePrograms(at('dist'));
    chmodSync(at('dist/cli/main.js'), 0o755);
  });
}

function buildConsole() {
  const files = ['src/console', 'ops/build/console.js', 'package-lock.json'].flatMap((path) => filesIn(root, path));
  const part = { name: 'console', files, settings: [versionOf('esbuild')], output: 'dist/console/index.html' };
  return buildIfChanged(root, part, async () => (await import('./console.js')).bundleConsole(root));
}

install();
await buildKernels();
await buildProgram();
await buildConsole();
