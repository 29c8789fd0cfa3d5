import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { ActivityLog } from '../catalog/scenes/scene.js';
import { IsoquadError, isKind } from '../errors/errors.js';
import { toJson } from '../query/answers/output/json.js';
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

const RETRY = 'retry: 2000\n\n';

/** For `catch`: an outage gives undefined, and any other error goes on. */
function ifUnavailable(error: unknown): undefined {
  if (!isKind(error, 'unavailable')) throw error;
  return undefined;
}

/**
 * The catalog is polled, so that events reach the clients of every process that shares it, and an outage of it is waited
 * out. `asked` is the client's place, and `last` is the newest event, if the catalog could tell.
 */
async function* eventStream(
  activity: ActivityLog,
  { asked, last }: { asked?: number; last?: number },
  isOpen: () => boolean,
): AsyncGenerator<string> {
  let opening = RETRY;
  let after: number | undefined;
  for (let polls = 1; isOpen(); polls++) {
    last ??= await activity.lastEventSequence().catch(ifUnavailable);
    if (after === undefined && last !== undefined) {
      // An id from the future means that the catalog has been rebuilt since.
      after = Math.min(asked ?? Infinity, last);
      // An id without data is no event, but a client that reconnects before its first one goes on from here.
      if (after !== asked) opening += `id: ${after}\n\n`;
    }
    if (opening) yield opening;
    opening = '';
    const events = (after !== undefined && (await activity.eventsAfter(after, 100).catch(ifUnavailable))) || [];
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
    const stream = (body: Readable | string): FastifyReply =>
      reply.type('text/event-stream').headers({ 'cache-control': 'no-store', 'x-accel-buffering': 'no' }).send(body);
    // An EventSource gives up for good at any status but 200, and comes back after a stream that ends.
    const isEventSource = resumed !== undefined || request.headers.accept?.includes('text/event-stream');
    if (listeners >= MAX_LISTENERS) {
      const message = `${MAX_LISTENERS} clients are already listening to events. Try again later.`;
      if (isEventSource) return stream(`: ${message}\n${RETRY}`);
      throw new IsoquadError('unavailable', 'overloaded', message);
    }
    let isGone = false;
    listeners++;
    reply.raw.once('close', () => {
      isGone = true;
      listeners--;
    });
    const last = await activity.lastEventSequence().catch(isEventSource ? ifUnavailable : undefined);
    const events = eventStream(activity, { asked: after, last }, () => !isGone && !closing.aborted);
    return stream(Readable.from(events, { objectMode: false }));
  });

  scope.get('/v1/failures', async (request) => {
    const { limit = 1000 } = readParameters(FAILURE_PARAMETERS, request.query as GivenParameters);
    return { failures: await activity.failures(limit) };
  });
}
