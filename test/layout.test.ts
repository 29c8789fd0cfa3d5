import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));
const page = readFileSync(new URL('../docs/architecture.md', import.meta.url), 'utf8');
/** The table in the architecture page is the rule. */
const rows = [...page.matchAll(/^\| (\d+) \| `([\w.]+)` \|/gm)];
const rowOf = new Map(rows.map(([, row, folder]) => [folder, Number(row)]));
const folderOf = (file) => file.split(/[\\/]/)[0];

function importsOf(file, text) {
  return [...text.matchAll(/(?:from|import)\s*\(?\s*'(\.[^']+)'/g)].map(
    ([, path]) => `${normalize(join(dirname(file), path)).replace(/\.js$/, '')}.ts`,
  );
}

function againstTheRows(graph) {
  const isAllowed = (from, to) =>
    from === to || ((from !== 'console' || to === 'api') && rowOf.get(from) < rowOf.get(to));
  return [...graph].flatMap(([file, targets]) =>
    targets.filter((target) => !isAllowed(folderOf(file), folderOf(target))).map((target) => `${file} -> ${target}`),
  );
}

function findCircle(graph) {
  const cleared = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    cleared.add(file);
    return (graph.get(file) ?? []).reduce((found, target) => found ?? visit(target, [...path, file]), undefined);
  };
  return [...graph.keys()].reduce((found, file) => found ?? visit(file, []), undefined);
}

/** An import is between the two folders, or the folder and its child, at which the files' paths part. */
function betweenFolders(graph) {
  const folders = new Map();
  for (const [file, targets] of graph) {
    for (const target of targets) {
      const [own, other] = [file, target].map((path) => dirname(path).split(/[\\/]/));
      let shared = 0;
      while (shared < own.length && own[shared] === other[shared]) shared++;
      const [from, to] = [own, other].map((names) => names.slice(0, shared + 1).join('/'));
      if (from !== to) folders.set(from, [...(folders.get(from) ?? []), to]);
    }
  }
  return folders;
}

const files = readdirSync(SOURCE, { recursive: true }).filter((name) => name.endsWith('.ts'));
const graph = new Map(files.map((file) => [file, importsOf(file, readFileSync(join(SOURCE, file), 'utf8'))]));

it('every folder of src has a row', () => expect([...rowOf.keys()].sort()).toEqual(readdirSync(SOURCE).sort()));

it('no folder of src holds more than 20 files', () => {
  const sizes = new Map();
  for (const name of readdirSync(SOURCE, { recursive: true })) {
    if (statSync(join(SOURCE, name)).isFile()) sizes.set(dirname(name), (sizes.get(dirname(name)) ?? 0) + 1);
  }
  expect([...sizes].filter(([, files]) => files > 20)).toEqual([]);
});

it('imports go down the rows', () => {
  expect(againstTheRows(graph)).toEqual([]);
  const sideways = importsOf(
    'query/a.ts',
    "import type { A } from '../pipeline/b.js'; await import('../cli/c.js'); import '../raster/d.js';",
  );
  expect(againstTheRows(new Map([['query/a.ts', sideways]]))).toHaveLength(2);
});

it('imports never go in a circle, not even those of types', () => {
  expect(findCircle(graph)).toBeUndefined();
  expect(
    findCircle(
      new Map([
        ['a', ['b']],
        ['b', ['c']],
        ['c', ['b']],
      ]),
    ),
  ).toEqual(['b', 'c', 'b']);
});

it('no folders import each other, at any depth', () => {
  expect(findCircle(betweenFolders(graph))).toBeUndefined();
  const circleOf = (imports) => findCircle(betweenFolders(new Map(Object.entries(imports))));
  expect(circleOf({ 'q/a/x/1.ts': ['q/b/1.ts'], 'q/b/2.ts': ['q/a/y/2.ts'] })).toEqual(['q/a', 'q/b', 'q/a']);
  expect(circleOf({ 'q/1.ts': ['q/a/1.ts'], 'q/a/2.ts': ['q/2.ts'] })).toEqual(['q', 'q/a', 'q']);
});

it('each stage of a query imports only those before it', () => {
  const stages = [...page.matchAll(/^(\w+(?:\.ts)?) {3,}\S/gm)].map(([, name]) => name);
  expect(stages.toSorted()).toEqual(readdirSync(join(SOURCE, 'query')).sort());
  const stageOf = (file) => (folderOf(file) === 'query' ? stages.indexOf(file.split(/[\\/]/)[1]) : -1);
  const forwards = [...graph].filter(
    ([file, targets]) => stageOf(file) >= 0 && targets.some((target) => stageOf(target) > stageOf(file)),
  );
  expect(forwards.map(([file]) => file)).toEqual([]);
});
