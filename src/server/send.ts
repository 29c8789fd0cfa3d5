// An answer as an HTTP response, with HEAD, ETags and ranges as in RFC 9110.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { IsoquadError } from '../errors/errors.js';
import { type AnswerBody, CONTENT_TYPES, type StreamedAnswer, toJson } from '../query/answers/answer.js';
import { readByteRange } from '../query/exports/byte-range.js';
import type { ByteRange } from '../storage/store.js';
import type { KeptAnswers } from './kept-answers.js';

type Payload = Uint8Array | Readable | undefined;
type Body = StreamedAnswer['body'];

function streamed(answer: AnswerBody): StreamedAnswer {
  if (!('json' in answer)) return answer;
  return { contentType: CONTENT_TYPES.json, body: [Buffer.from(toJson(answer.json))], headers: answer.headers };
}

/** Work that fails before its second chunk still gets a status of its own. */
async function begin(body: Body): Promise<Payload> {
  if (Array.isArray(body)) return body.length === 1 ? body[0] : Buffer.concat(body);
  const chunks = (async function* (): AsyncGenerator<Uint8Array> {
    yield* body;
  })();
  const first = await chunks.next();
  const second = await chunks.next();
  if (second.done) return first.value;
  // The next chunk is made only when the client has taken this one, so a slow client holds two at most.
  const stream = Readable.from(chunks, { objectMode: false });
  stream.push(first.value);
  stream.push(second.value);
  return stream;
}

/** The length of an answer that did not give it, and a reader of its ranges. */
async function measure(
  answer: StreamedAnswer,
  reply: FastifyReply,
  kept: KeptAnswers,
): Promise<{ length: number; read(range: ByteRange): Body }> {
  if (Array.isArray(answer.body)) {
    const bytes = Buffer.concat(answer.body);
    return { length: bytes.length, read: ({ offset, length }) => [bytes.subarray(offset, offset + length)] };
  }
  const { file, release } = await kept.open(answer);
  if (reply.raw.destroyed) release();
  else reply.raw.once('close', release);
  return { length: file.length, read: (range) => file.read(range) };
}

/** Hashing would slow the smallest answers, so those have an ETag only for a client that may use one. */
function etagOf({ etag, body }: StreamedAnswer, isWanted: boolean): string | undefined {
  if (etag || !isWanted || !Array.isArray(body)) return etag;
  return `"${createHash('sha1').update(Buffer.concat(body)).digest('base64url')}"`;
}

/** Sets the status and headers, and returns the payload. `ask` answers the request, for a Range header or for none. */
export async function payloadOf(
  ask: (range?: string) => Promise<AnswerBody>,
  reply: FastifyReply,
  kept: KeptAnswers,
): Promise<Payload> {
  const { method, headers } = reply.request;
  const isHead = method === 'HEAD';
  let rangeHeader = method === 'GET' ? headers.range : undefined;
  let answer = streamed(await ask(rangeHeader));
  const etag = etagOf(answer, isHead || (rangeHeader ?? headers['if-none-match'] ?? headers['if-match']) !== undefined);
  const describe = (): FastifyReply =>
    reply.headers({ ...answer.headers, ...(etag && { etag, 'cache-control': 'no-cache' }) });
  if (etag && headers['if-none-match']?.includes(etag)) return void describe().code(304);
  if (etag && ![undefined, '*'].includes(headers['if-match']) && !headers['if-match']?.includes(etag)) {
    const message =
      'The answer has changed since If-Match was taken. Ask again, with a time so that it stays the same.';
    throw new IsoquadError('usage', 'answer-changed', message);
  }
  if (rangeHeader && headers['if-range'] !== undefined && headers['if-range'] !== etag) {
    rangeHeader = undefined;
    if (answer.length !== undefined) answer = streamed(await ask());
  }

  const measured =
    answer.length === undefined && (isHead || rangeHeader) ? await measure(answer, reply, kept) : undefined;
  const length = answer.length ?? measured?.length;
  const range = length === undefined ? undefined : readByteRange(rangeHeader, length);
  if (range?.length === 0) {
    reply.header('content-range', `bytes */${length}`);
    throw new IsoquadError(
      'usage',
      'bad-range',
      `The range begins past the end of the answer, which has ${length} bytes.`,
    );
  }
  const payload = isHead
    ? undefined
    : await begin(measured?.read(range ?? { offset: 0, length: measured.length }) ?? answer.body);
  describe().type(answer.contentType).header('accept-ranges', 'bytes');
  if (length !== undefined) reply.header('content-length', range?.length ?? length);
  if (range)
    reply.code(206).header('content-range', `bytes ${range.offset}-${range.offset + range.length - 1}/${length}`);
  return payload;
}
