// An answer as an HTTP response, with HEAD, ETags and ranges as in RFC 9110.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { IsoquadError } from '../errors/errors.js';
import { type AnswerBody, CONTENT_TYPES, type StreamedAnswer } from '../query/answers/output/answer.js';
import { readByteRange } from '../query/answers/output/byte-range.js';
import { toJson } from '../query/answers/output/json.js';
import type { ByteRange } from '../storage/store.js';
import type { KeptAnswers } from './kept-answers.js';
import { checkIfMatch, isNotModified, isRangeCurrent } from './preconditions.js';

type Payload = Uint8Array | Readable | undefined;
type Ask = (range?: string) => Promise<AnswerBody>;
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
export function payloadOf(ask: Ask, reply: FastifyReply, kept: KeptAnswers): Promise<Payload> {
  const { method, headers } = reply.request;
  return payloadForRange(ask, reply, kept, method === 'GET' ? headers.range : undefined);
}

async function payloadForRange(
  ask: Ask,
  reply: FastifyReply,
  kept: KeptAnswers,
  askedRange: string | undefined,
): Promise<Payload> {
  const { request } = reply;
  const { headers } = request;
  const isHead = request.method === 'HEAD';
  const answer = streamed(await ask(askedRange));
  const etag = etagOf(
    answer,
    isHead || (headers.range ?? headers['if-none-match'] ?? headers['if-match']) !== undefined,
  );
  const describe = (): FastifyReply =>
    reply.headers({ ...answer.headers, ...(etag && { etag, 'cache-control': 'no-cache' }) });
  checkIfMatch(request, etag);
  if (isNotModified(request, etag)) return void describe().code(304);
  const rangeHeader = isRangeCurrent(request, etag) ? askedRange : undefined;
  // An answer of known length holds only the range. The whole may be of a newer scene, with another ETag.
  if (rangeHeader !== askedRange && answer.length !== undefined) return payloadForRange(ask, reply, kept, undefined);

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
  // Node sends no body for HEAD, but on a route that does not declare HEAD, Fastify takes the length from the payload.
  const payload =
    isHead && !Array.isArray(answer.body)
      ? undefined
      : await begin(measured?.read(range ?? { offset: 0, length: measured.length }) ?? answer.body);
  describe().type(answer.contentType).header('accept-ranges', 'bytes');
  if (length !== undefined) reply.header('content-length', range?.length ?? length);
  if (range)
    reply.code(206).header('content-range', `bytes ${range.offset}-${range.offset + range.length - 1}/${length}`);
  return payload;
}
