// The real build scripts on a project of a few files. Its kernel compiler is a mock that writes down what it was given.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { scratch } from '../support/scratch.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MOCK_COMPILER = `
  import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
  export async function main([source, , root, , output, ...flags]) {
    const { version } = JSON.parse(readFileSync(new URL('package.json', import.meta.url)));
    const files = readdirSync(root + source.replace('main.ts', ''));
    writeFileSync(root + output, JSON.stringify({ version, flags, files }));
    return {};
  }`;
const compilerPackage = (version) => JSON.stringify({ version, type: 'module', exports: { './asc': './asc.js' } });

it('builds again after a change of flags, compiler or sources, and only then', () => {
  const project = scratch();
  const at = (path) => join(project, path);
  const read = (path) => readFileSync(at(path), 'utf8');
  /** Each file is old, so that only its content can tell of a change. */
  function write(path, text) {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), text);
    utimesSync(at(path), 1, 1);
  }
  const tryBuild = () => spawnSync(process.execPath, [at('ops/build/build.js')], { encoding: 'utf8' });
  function build() {
    const { status, stderr } = tryBuild();
    expect(status, stderr).toBe(0);
    return { stderr, ...JSON.parse(read('dist/kernels/sum.wasm')) };
  }

  cpSync(join(ROOT, 'ops/build'), at('ops/build'), { recursive: true });
  const tsconfig = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8'));
  tsconfig.compilerOptions.types = [];
  const files = {
    'package.json': '{"type": "module"}',
    'tsconfig.json': JSON.stringify(tsconfig),
    'ops/build/console.js': 'export const bundleConsole = () => {};',
    'node_modules/assemblyscript/package.json': compilerPackage('1'),
    'node_modules/assemblyscript/asc.js': MOCK_COMPILER,
    'src/cli/main.ts': 'export const answer = 1;',
    'src/console/main.ts': '',
    'src/old/gone.ts': 'export {};',
    'src/kernels/assembly/sum/main.ts': '',
    'src/kernels/assembly/sum/part.ts': '',
    'src/kernels/assembly/gone/main.ts': '',
  };
  for (const [path, text] of Object.entries(files)) write(path, text);
  for (const name of ['typescript', 'esbuild'])
    symlinkSync(join(ROOT, 'node_modules', name), at(`node_modules/${name}`));
  build();
  write('dist/cli/main.js', 'untouched');
  expect([build().stderr, read('dist/cli/main.js')]).toEqual(['', 'untouched']);

  write('ops/build/build.js', read('ops/build/build.js').replace('-O3', '-O1'));
  expect(build().flags).toContain('-O1');
  write('node_modules/assemblyscript/package.json', compilerPackage('2'));
  expect(build().version).toBe('2');
  const outputs = ['dist/old/gone.js', 'dist/kernels/gone.wasm'];
  expect(outputs.filter((path) => existsSync(at(path)))).toEqual(outputs);
  for (const path of ['src/old', 'src/kernels/assembly/gone', 'src/kernels/assembly/sum/part.ts'])
    rmSync(at(path), { recursive: true });
  expect(build().files).toEqual(['main.ts']);
  expect(outputs.filter((path) => existsSync(at(path)))).toEqual([]);

  // tsc writes its output even when it fails.
  write('src/cli/main.ts', 'export const answer: string = 2;');
  expect(tryBuild().status).not.toBe(0);
  write('src/cli/main.ts', files['src/cli/main.ts']);
  build();
  expect(read('dist/cli/main.js')).toContain('answer = 1');
});
