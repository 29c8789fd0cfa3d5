import {
  ChangeMessageVisibilityBatchCommand,
  DeleteMessageCommand,
  type Message,
  ReceiveMessageCommand,
  SQSClient,
} from '@aws-sdk/client-sqs';
import { IsoquadError } from '../errors/errors.js';
import { isSettled, type Outcome } from '../pipeline/queue/job.js';
import { awsRegion, awsTransport } from '../storage/aws-client.js';
import { proxyNote } from '../storage/proxy.js';

const WAIT_SECONDS = 20;
/** A message is hidden from other readers for this long, again and again while its object is in work. */
const HIDDEN_SECONDS = 45;
const MAX_HELD = 500;
const REQUEST_MS = 15_000;

interface ObjectDetail {
  bucket?: { name?: string };
  object?: { key?: string };
}

interface BucketEvent {
  name: string;
  uri: string;
}

/** Queues an object's present version, if there is work to do. One that was set aside in cold storage `isRestored`. */
export type OfferObject = (uri: string, isRestored: boolean) => Promise<Outcome | undefined>;

/** The names that S3's own notifications and EventBridge give to the same events. */
const RESTORED = /ObjectRestore:Completed|^Object Restore Completed$/;
const CREATED_OR_RESTORED = new RegExp(`ObjectCreated|^Object Created$|${RESTORED.source}`);

/** The objects that a message says were made or restored. Undefined if it is no bucket event. */
export function createdObjects(body: string): string[] | undefined {
  return objectsOf(body, CREATED_OR_RESTORED);
}

function objectsOf(body: string, wanted: RegExp): string[] | undefined {
  try {
    const message = JSON.parse(body);
    if (typeof message.Message === 'string') return objectsOf(message.Message, wanted);
    if (message.Event === 's3:TestEvent') return [];
    const events = message.source === 'aws.s3' ? eventBridgeEvents(message) : notifiedEvents(message.Records);
    return events.length > 0 ? events.flatMap(({ name, uri }) => (wanted.test(name) ? uri : [])) : undefined;
  } catch {
    return undefined;
  }
}

const formDecoded = (key: string): string => decodeURIComponent(key.replaceAll('+', ' '));

function notifiedEvents(records: { eventName?: string; s3?: ObjectDetail }[]): BucketEvent[] {
  return records.flatMap(({ eventName: name = 'ObjectCreated', s3 }) => {
    const [bucket, key] = [s3?.bucket?.name, s3?.object?.key];
    return bucket && key ? { name, uri: `s3://${bucket}/${formDecoded(key)}` } : [];
  });
}

/** AWS does not say whether these keys are encoded. An event only leads to a look-up, so both spellings are looked up. */
function eventBridgeEvents(message: { 'detail-type'?: string; detail?: ObjectDetail }): BucketEvent[] {
  const [name, bucket, key] = [message['detail-type'], message.detail?.bucket?.name, message.detail?.object?.key];
  if (!name || !bucket || !key) return [];
  const spellings = new Set([key]);
  try {
    spellings.add(formDecoded(key));
  } catch {
    // A % that begins no code shows that the key is plain.
  }
  return [...spellings].map((spelling) => ({ name, uri: `s3://${bucket}/${spelling}` }));
}

/** Names the members and not their values, which in a stranger's message may be secret. */
function unknownMessage({ MessageId, Body = '' }: Message): Error {
  const members = [...new Set(Body.match(/(?<=")[\w-]{1,30}(?=\\?"\s*:)/g))].slice(0, 12);
  const shape = members.length > 0 ? `It has the members ${members.join(', ')}` : 'It is no JSON object';
  return new Error(
    `Message ${MessageId} on the queue is no bucket event, and is deleted. ${shape}. Send S3's events as they are: straight, through SNS or through EventBridge. Until then, objects are found only by listing.`,
  );
}

/**
 * Reads bucket events from an SQS queue. Events come late, twice and out of order, so one only names an object, whose
 * present version is then looked up. A message is deleted once the catalog has settled all of its objects.
 */
export class BucketEvents {
  private readonly url: string;
  private readonly client: SQSClient;
  private readonly offer: OfferObject;
  private readonly onError: (error: unknown) => void;
  private readonly held = new Map<Message, Promise<void>>();

  constructor(url: string, region: string | undefined, offer: OfferObject, onError: (error: unknown) => void) {
    const { origin, hostname } = new URL(url);
    this.url = url;
    this.offer = offer;
    this.onError = onError;
    // The queue may be in another region than the bucket.
    const named = /(?:^|\.)sqs(?:-fips)?\.([a-z]{2}(?:-[a-z]+)+-\d+)\./.exec(hostname)?.[1];
    const resolved = awsRegion(named ?? region);
    const { env } = process;
    this.client = new SQSClient({
      endpoint: env.AWS_ENDPOINT_URL_SQS ?? env.AWS_ENDPOINT_URL ?? origin,
      region: () => resolved,
      ...awsTransport(),
    });
  }

  /** Like a poller's steps, this and `renew` return the milliseconds to wait. */
  async receive(signal: AbortSignal): Promise<number> {
    if (this.held.size >= MAX_HELD) return 200;
    const command = new ReceiveMessageCommand({
      QueueUrl: this.url,
      MaxNumberOfMessages: 10,
      WaitTimeSeconds: WAIT_SECONDS,
      VisibilityTimeout: HIDDEN_SECONDS,
    });
    const { Messages = [] } = await this.request((abortSignal) => this.client.send(command, { abortSignal }), signal);
    for (const message of Messages) {
      const handled = this.handle(message).catch((error) => void (signal.aborted || this.onError(error)));
      this.held.set(
        message,
        handled.finally(() => this.held.delete(message)),
      );
    }
    return Messages.length > 0 ? 0 : 100;
  }

  async renew(): Promise<number> {
    await this.hide([...this.held.keys()], HIDDEN_SECONDS);
    return (HIDDEN_SECONDS / 3) * 1000;
  }

  /** Call it after the pipeline has drained. */
  async close(): Promise<void> {
    await Promise.all(this.held.values());
    this.client.destroy();
  }

  private async handle(message: Message): Promise<void> {
    const uris = createdObjects(message.Body ?? '');
    if (!uris) this.onError(unknownMessage(message));
    let settled = false;
    try {
      const restored = new Set(objectsOf(message.Body ?? '', RESTORED));
      const outcomes = await Promise.all((uris ?? []).map((uri) => this.offer(uri, restored.has(uri))));
      settled = outcomes.every((outcome) => !outcome || isSettled(outcome));
    } finally {
      // It comes again soon, to this process or to the next.
      if (!settled) await this.hide([message], 5);
    }
    if (!settled) return;
    const command = new DeleteMessageCommand({ QueueUrl: this.url, ReceiptHandle: message.ReceiptHandle });
    await this.request((abortSignal) => this.client.send(command, { abortSignal }));
  }

  private async hide(messages: Message[], VisibilityTimeout: number): Promise<void> {
    for (let start = 0; start < messages.length; start += 10) {
      const Entries = messages
        .slice(start, start + 10)
        .map(({ ReceiptHandle }, index) => ({ Id: `${index}`, ReceiptHandle, VisibilityTimeout }));
      const command = new ChangeMessageVisibilityBatchCommand({ QueueUrl: this.url, Entries });
      await this.request((abortSignal) => this.client.send(command, { abortSignal }));
    }
  }

  /** Only the long poll has a signal. */
  private async request<T>(send: (signal: AbortSignal) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const controller = new AbortController();
    const cancel = (): void => controller.abort();
    const timer = setTimeout(cancel, REQUEST_MS + (signal ? WAIT_SECONDS * 1000 : 0));
    signal?.addEventListener('abort', cancel);
    try {
      return await send(controller.signal);
    } catch (error) {
      // Only the name: the server's text may quote the key id.
      const { code, name } = error as NodeJS.ErrnoException;
      const fault = controller.signal.aborted ? 'no answer' : (code ?? name);
      const message = `The SQS queue cannot be used (${fault}). Check its URL, the credentials and their policy.${proxyNote()}`;
      throw new IsoquadError('unavailable', 'sqs-unavailable', message);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  }
}
