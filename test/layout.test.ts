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
