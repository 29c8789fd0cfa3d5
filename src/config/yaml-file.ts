import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { IsoquadError, messageOf } from '../errors/errors.js';
import { Entry, type KeyPath, type Provenance } from './entry.js';
import { decodeText } from './text-file.js';

const VARIABLE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** A lone CR ends a line too. A no-break space, as pasted from a web page, is a space where YAML needs one. */
function plainText(bytes: Buffer): string {
  return decodeText(bytes)
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \u00a0]*(?:-[ \u00a0]+)?(?:\w+:\u00a0)?/gm, (start) => start.replaceAll('\u00a0', ' '));
}

/** Reads a YAML file and expands `${NAME}` and `${NAME:-default}` in its values. `$${NAME}` stays as `${NAME}`. */
export async function readYamlFile(file: string, env: NodeJS.ProcessEnv): Promise<Entry> {
  const text = await readFile(file).then(plainText, (error: NodeJS.ErrnoException) => {
    const fault = error.code === 'ENOENT' ? 'does not exist' : `cannot be read (${error.code})`;
    throw new IsoquadError('usage', 'bad-setting', `${file} ${fault}. Give the path of a YAML file.`);
  });
  const lineCounter = new LineCounter();
  const place = (offset: number): string => {
    const { line, col } = lineCounter.linePos(offset);
    return `${file}:${line}:${col}:`;
  };
  const malformed = (offset: number, fault: string): IsoquadError => {
    const hint = /^[*{]/.test(text.slice(offset)) ? ' Put a value that starts with * or { in quotes.' : '';
    return new IsoquadError('usage', 'bad-setting', `${place(offset)} this is not valid YAML: ${fault}.${hint}`);
  };
  // Pretty errors quote the line, which may hold a secret.
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });
  if (document.errors.length > 0) throw malformed(document.errors[0].pos[0], document.errors[0].message);

  const expanded = new Set<string>();
  const provenance: Provenance = {
    describe: (path, atKey) => `${place(offsetOf(document, path, atKey))} ${dotted(path) || 'the file'}`,
    hidden: (path) => expanded.has(dotted(path)) || /token|secret|webhook/i.test(dotted(path)),
    folder: dirname(resolve(file)),
  };
  // Values are expanded after parsing, so that a variable can never add structure.
  const expand = (value: unknown, path: KeyPath): unknown => {
    if (path.length > 32) throw malformed(0, 'an alias holds itself');
    if (Array.isArray(value)) return value.map((item, index) => expand(item, [...path, index]));
    if (typeof value === 'object' && value !== null) {
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, expand(item, [...path, key])]));
    }
    if (typeof value !== 'string') return value;
    const text = value.replace(VARIABLE, (whole, escaped: string, name: string, fallback?: string) => {
      if (escaped) return whole.slice(1);
      expanded.add(dotted(path));
      const unset = `needs the environment variable ${name}. Set it, or give a default as \${${name}:-value}.`;
      return env[name] || (fallback ?? new Entry(value, provenance, path).fail(unset));
    });
    // `${NAME:-}` leaves a key out when the variable is not set.
    return text === '' && value !== '' ? null : text;
  };
  let plain: unknown;
  try {
    plain = document.toJS() ?? {};
  } catch (error) {
    throw malformed(Math.max(0, text.search(/(?<=[:-] +)\*/)), messageOf(error));
  }
  return new Entry(expand(plain, []), provenance);
}

function dotted(path: KeyPath): string {
  return path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index ? `.${step}` : step)).join('');
}

/** Where a value or its key starts, or else the nearest thing around it. */
function offsetOf(document: Document, path: KeyPath, atKey = false): number {
  let node: unknown = document.contents;
  for (const [depth, step] of path.entries()) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
    const next = isSeq(node) ? node.items[Number(step)] : atKey && depth === path.length - 1 ? pair?.key : pair?.value;
    if (!isNode(next)) break;
    node = next;
  }
  return (isNode(node) && node.range?.[0]) || 0;
}
