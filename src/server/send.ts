import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { type AnswerBody, CONTENT_TYPES, toJson } from '../query/answers/answer.js';

/** Sets the headers and returns the payload. Work that fails before its second chunk still gets a status of its own. */
export async function payloadOf(
  answer: AnswerBody,
  reply: FastifyReply,
): Promise<string | Uint8Array | Readable | undefined> {
  if ('json' in answer) {
    reply.type(CONTENT_TYPES.json);
    return toJson(answer.json);
  }
  const { contentType, etag, body } = answer;
  if (etag) {
    reply.header('etag', etag).header('cache-control', 'no-cache');
    if (reply.request.headers['if-none-match']?.includes(etag)) {
      reply.code(304);
      return undefined;
    }
  }
  const chunks = (async function* (): AsyncGenerator<Uint8Array> {
    yield* body;
  })();
  const first = await chunks.next();
  const second = await chunks.next();
  reply.type(contentType);
  if (second.done) return first.value;
  // The next chunk is made only when the client has taken this one, so a slow client holds two at most.
  const stream = Readable.from(chunks, { objectMode: false });
  stream.push(first.value);
  stream.push(second.value);
  return stream;
}
