// The passwords that curl, wget and Python keep in ~/.netrc.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../config/text-file.js';
import { IsoquadError } from '../../errors/errors.js';

export interface NetrcEntry {
  /** In small letters. */
  machine: string;
  login: string;
  password: string;
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/** A `default` entry is passed over, since it would give its password to any host that a redirect names. */
export function parseNetrc(text: string): NetrcEntry[] {
  const entries: NetrcEntry[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const found = pattern.exec(text);
    at = found ? pattern.lastIndex : text.length;
    return found;
  };
  const word = (): string => {
    const [, quoted, bare = ''] = take(/\s*(?:"((?:\\.|[^"\\\n])*)"(?!\S)|((?:\\.|\S)+))/y) ?? [];
    return quoted?.replace(/\\(.)/g, (_, sign) => ESCAPES[sign] ?? sign) ?? bare.replace(/\\(.)/g, '$1');
  };
  for (let entry: NetrcEntry | undefined; at < text.length; ) {
    const key = word().toLowerCase();
    if (key.startsWith('#')) take(/.*/y);
    else if (key === 'macdef') take(/\n\r?\n/g);
    else if (key === 'default') entry = undefined;
    else if (key === 'machine') {
      entry = { machine: word().toLowerCase(), login: '', password: '' };
      entries.push(entry);
    } else if (key === 'login' || key === 'password' || key === 'account') {
      const value = word();
      if (entry && key !== 'account') entry[key] = value;
    }
  }
  return entries;
}

export function netrcPath(): string {
  return process.env.NETRC || join(homedir(), '.netrc');
}

/** Most downloads need none, so only a file that NETRC names has to be readable. */
export async function readNetrc(): Promise<NetrcEntry[]> {
  try {
    return parseNetrc(decodeText(await readFile(netrcPath())));
  } catch (error) {
    if (!process.env.NETRC) return [];
    const message = `NETRC names ${netrcPath()}, which cannot be read (${(error as NodeJS.ErrnoException).code}). Correct it, or unset it.`;
    throw new IsoquadError('usage', 'bad-setting', message);
  }
}
