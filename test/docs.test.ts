import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { isoquad } from './support/processes.js';
import { scratch } from './support/scratch.js';
import { tinyTiff } from './support/tiny-tiff.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm'))].map(([, text]) => text);
const anchors = (page) =>
  [...read(page).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-'),
  );

it('every link in the docs leads somewhere, and the README lists every page', () => {
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchors(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

it('every pipeline in the docs and in pipelines/ is valid, also as Windows saves it or a browser copies it', async () => {
  const folder = scratch();
  const texts = pages
    .flatMap((page) => blocks(page, 'yaml'))
    .flatMap((text) => {
      if (text.startsWith('watches:')) return `name: a\nsource: {url: .}\n${text}`;
      return text.startsWith('name:') ? text : [];
    });
  texts.push(...readdirSync(join(ROOT, 'pipelines')).map((name) => read(`pipelines/${name}`)));
  const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
  const files = texts.flatMap((text, i) =>
    ['plain', 'pasted', 'utf8', 'utf16le'].map((form) => {
      // Pipelines that are checked together need names and queues of their own.
      const own = text
        .replace(/^name: .*/m, `name: p${i}-${form}`)
        .replace(/^( +sqs:) .*/m, `$1 http://127.0.0.1/${i}-${form}`);
      const path = join(folder, `${i}-${form}.yaml`);
      const pasted = own.replaceAll('\n', '\r').replace('name: ', 'name:\u00a0');
      writeFileSync(path, { plain: own, pasted }[form] ?? Buffer.from(windows(own), form));
      return path;
    }),
  );
  expect(texts.length).toBeGreaterThan(9);
  const env = { ALERT_URL: 'http://127.0.0.1/', ALERT_SECRET: 'sixteen characters' };
  const { code, stderr } = await isoquad(['validate', ...files], env);
  // The copies of one pipeline write the same layers, which rightly gets a warning.
  expect([code, stderr.replace(/^warning: The pipelines .*\n/gm, '')]).toEqual([0, '']);
});

it.each(blocks('docs/library.md', 'js'))("the library's example %# prints what it says", (code) => {
  const folder = scratch();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/isoquad'), 'junction');
  writeFileSync(join(folder, 'scan.tif'), tinyTiff(0));
  writeFileSync(join(folder, 'example.mjs'), code);
  expect(execFileSync(process.execPath, ['example.mjs'], { cwd: folder, encoding: 'utf8' })).toBe(
    `${code.match(/console\.log.*\/\/ (.*)/)[1]}\n`,
  );
});
