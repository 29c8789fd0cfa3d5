// Joins the compiled modules of each thread, and of the command line, into a few files in dist/bundles. A thread then
// starts in a fraction of the time. Packages stay outside, so none of their code is copied.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { build } from 'esbuild';

/** Every module whose name ends so is the entry of a thread. `threadOptions` in src/kernels finds its bundle. */
const THREAD = /-thread\.js$/;

/** Makes `import.meta.url` name the module's own file still. Every bundle lies one folder below dist. */
const keepModuleUrls = (dist) => ({
  name: 'keep-module-urls',
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/ }, ({ path }) => {
      const own = JSON.stringify(`../${relative(dist, path).replaceAll('\\', '/')}`);
      const contents = readFileSync(path, 'utf8');
      return { contents: contents.replaceAll('import.meta.url', `new URL(${own}, import.meta.url).href`) };
    });
  },
});

/**
 * piscina loads a thread's file with `require`, and Node 20 aborts the whole process if a thread is ended while it
 * requires an ES module. So piscina is given this file, which imports the bundle and exports promises of its functions.
 */
function starter(name, exported) {
  const lines = exported.map((key) => `exports.${key} = loaded.then((thread) => thread.${key});\n`);
  return `exports.__esModule = true;\nconst loaded = import('./${name}.js');\n${lines.join('')}`;
}

export async function bundlePrograms(dist) {
  rmSync(join(dist, 'bundles'), { recursive: true, force: true });
  const bundle = (entry, out) =>
    build({
      absWorkingDir: dist,
      entryPoints: [{ in: entry, out }],
      outdir: dist,
      // What is imported on demand is still loaded on demand.
      splitting: true,
      chunkNames: `bundles/${basename(out)}.[name]-[hash]`,
      allowOverwrite: true,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      metafile: true,
      logLevel: 'warning',
      plugins: [keepModuleUrls(dist)],
    });
  const bundleThread = async (entry) => {
    const name = basename(entry, '.js');
    const { metafile } = await bundle(entry, `bundles/${name}`);
    writeFileSync(join(dist, `bundles/${name}.cjs`), starter(name, metafile.outputs[`bundles/${name}.js`].exports));
  };
  const threads = readdirSync(dist, { recursive: true }).filter((name) => THREAD.test(name));
  await Promise.all([bundle('cli/main.js', 'cli/main'), ...threads.map(bundleThread)]);
}
