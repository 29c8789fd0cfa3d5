// What a receiver says when it refuses a message. It is another party's text, and it may quote the secret address.
import type { IncomingMessage } from 'node:http';
import { unescape as percentDecoded } from 'node:querystring';
import { stripVTControlCharacters } from 'node:util';

const MAX_BYTES = 4096;
const MAX_CHARACTERS = 200;
/** A piece of the address that is this long is hidden even inside another word. */
const TELLING_LENGTH = 8;

async function startOf(reply: IncomingMessage): Promise<string> {
  const pieces: Buffer[] = [];
  let [bytes, isWhole] = [0, false];
  try {
    for await (const piece of reply) {
      pieces.push(piece);
      bytes += piece.length;
      if (bytes > MAX_BYTES) break;
    }
    isWhole = bytes <= MAX_BYTES;
  } catch {
    // The status stands, whatever became of the body.
  }
  const text = Buffer.concat(pieces).toString('utf8', 0, MAX_BYTES);
  // A word that was cut short could be the start of a secret, and would not be recognised.
  return isWhole ? text : text.slice(0, text.search(/[\p{L}\p{N}]*$/u));
}

function withoutMarkup(page: string): string {
  const title = /<title[^<>]*>([^<]+)/i.exec(page)?.[1];
  return title ?? page.replace(/<(script|style)\b.*?(<\/\1>|$)|<[^<>]*(>|$)/gis, ' ');
}

/** Every run of letters and digits in the address is hidden, so it does not matter how the rest was escaped. */
function withoutAddress(text: string, { username, password, hostname, pathname, searchParams }: URL): string {
  const query = [...searchParams].map(([name, value]) => value || name);
  const login = password && Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64');
  const wordsOf = (part: string): string[] =>
    percentDecoded(part)
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? [];
  const words = new Set([username, password, login, pathname, ...query].flatMap(wordsOf));
  const telling = [...words, ...wordsOf(hostname)].filter(({ length }) => length >= TELLING_LENGTH);
  const isSecret = (word: string): boolean => words.has(word) || telling.some((one) => word.includes(one));
  return percentDecoded(text)
    .replaceAll(hostname, '…')
    .replace(/[\p{L}\p{N}]+/gu, (word) => (isSecret(word.toLowerCase()) ? '…' : word));
}

/** One short line of plain text, or '' if the reply has none. It reads the reply, and ends it. */
export async function reasonGiven(reply: IncomingMessage, address: URL): Promise<string> {
  const text = await startOf(reply);
  reply.destroy();
  if (text.includes('\0')) return '';
  const plain = stripVTControlCharacters(text.trimStart().startsWith('<') ? withoutMarkup(text) : text);
  const characters = [
    ...withoutAddress(plain, address)
      .replace(/[\s\p{C}]+/gu, ' ')
      .trim(),
  ];
  return characters.slice(0, MAX_CHARACTERS).join('') + (characters.length > MAX_CHARACTERS ? '…' : '');
}
