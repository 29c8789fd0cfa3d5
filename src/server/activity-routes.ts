import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import type { ActivityLog } from '../catalog/scene.js';
import { IsoquadError } from '../errors/errors.js';
import { toJson } from '../query/answers/answer.js';
import { type GivenParameters, readParameters } from '../query/language/parameters.js';
import { numberIn } from '../query/language/readers.js';

export const EVENT_PARAMETERS = {
  after: [
    numberIn(0, Infinity, 'integer'),
    'Begins with the kept events after this id, as the Last-Event-ID header does.',
  ],
} as const;
export const FAILURE_PARAMETERS = {
  limit: [numberIn(1, 100_000, 'integer'), 'The most failures in the answer. Default: 1000.'],
} as const;

const MAX_LISTENERS = 256;
const POLL_MS = 250;
/** Proxies close connections that stay silent. */
const POLLS_PER_HEARTBEAT = 60;

/** The catalog is polled, so that events reach the clients of every process that shares it. */
async function* eventStream(activity: ActivityLog, from: number, isOpen: () => boolean): AsyncGenerator<string> {
  yield 'retry: 2000\n\n';
  for (let after = from, polls = 1; isOpen(); polls++) {
    const events = await activity.eventsAfter(after, 100);
    for (const { sequence, type, data } of events) {
      yield `id: ${sequence}\nevent: ${type}\ndata: ${toJson(data)}\n\n`;
      after = sequence;
    }
    if (polls % POLLS_PER_HEARTBEAT === 0) yield ':\n\n';
    await sleep(events.length > 0 ? 0 : POLL_MS);
  }
}

export function addActivityRoutes(scope: FastifyInstance, activity: ActivityLog, closing: AbortSignal): void {
  let listeners = 0;
  scope.get('/v1/events', { exposeHeadRoute: false }, async (request, reply) => {
    const resumed = request.headers['last-event-id'];
    const { after } = readParameters(EVENT_PARAMETERS, {
      ...(request.query as GivenParameters),
      ...(resumed && { after: resumed }),
    });
    if (listeners >= MAX_LISTENERS) {
      throw new IsoquadError(
        'unavailable',
        'overloaded',
        `${MAX_LISTENERS} clients are already listening to events. Try again later.`,
      );
    }
    let isGone = false;
    listeners++;
    reply.raw.once('close', () => {
      isGone = true;
      listeners--;
    });
    // An id from the future means that the catalog has been rebuilt since.
    const from = Math.min(after ?? Infinity, await activity.lastEventSequence());
    const events = eventStream(activity, from, () => !isGone && !closing.aborted);
    reply.type('text/event-stream').headers({ 'cache-control': 'no-store', 'x-accel-buffering': 'no' });
    return reply.send(Readable.from(events, { objectMode: false }));
  });

  scope.get('/v1/failures', async (request) => {
    const { limit = 1000 } = readParameters(FAILURE_PARAMETERS, request.query as GivenParameters);
    return { failures: await activity.failures(limit) };
  });
}
