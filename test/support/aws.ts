import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { CreateBucketCommand, DeleteObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { CreateQueueCommand, GetQueueAttributesCommand, SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { buildApp } from 'fauxqs';
import { afterAll } from 'vitest';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

const servers = [];
afterAll(() => {
  for (const server of servers) {
    server.close();
    server.closeAllConnections();
  }
});

let emulator: Promise<string> | undefined;

/** The address of an S3 and SQS emulator on loopback, which lasts until the test file ends. */
export function emulatorEndpoint() {
  emulator ??= (async () => {
    const app = buildApp({ logger: false });
    servers.push(app.server);
    return app.listen({ host: '127.0.0.1', port: 0 });
  })();
  return emulator;
}

/** A new, empty bucket. With `isPublic`, anyone may list it and read what is put in it. */
export async function makeBucket(endpoint, isPublic = false) {
  const client = new S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  });
  const Bucket = `test-${randomUUID()}`;
  const ACL = isPublic ? 'public-read' : undefined;
  await client.send(new CreateBucketCommand({ Bucket, ACL }));
  return {
    name: Bucket,
    url: `s3://${Bucket}`,
    put: (Key, Body) => client.send(new PutObjectCommand({ Bucket, Key, Body, ACL })),
    remove: (Key) => client.send(new DeleteObjectCommand({ Bucket, Key })),
  };
}

export async function makeQueue() {
  const endpoint = await emulatorEndpoint();
  const client = new SQSClient({ endpoint, region: 'us-east-1' });
  const { QueueUrl } = await client.send(new CreateQueueCommand({ QueueName: randomUUID() }));
  // The emulator's queue URLs have a made-up host.
  process.env.AWS_ENDPOINT_URL_SQS = endpoint;
  return {
    url: QueueUrl,
    send: (MessageBody) => client.send(new SendMessageCommand({ QueueUrl, MessageBody })),
    /** Messages that have not been deleted, and those of them that a reader holds. */
    async size() {
      const { Attributes } = await client.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }));
      const held = Number(Attributes.ApproximateNumberOfMessagesNotVisible);
      return { all: Number(Attributes.ApproximateNumberOfMessages) + held, held };
    },
  };
}

/** An event as S3 sends it, with the key encoded as in a form. */
export function bucketEvent(bucket, key, eventName = 'ObjectCreated:Put') {
  const encoded = new URLSearchParams({ key }).toString().slice('key='.length).replaceAll('%2F', '/');
  return JSON.stringify({ Records: [{ eventName, s3: { bucket: { name: bucket }, object: { key: encoded } } }] });
}

/** Stands before the emulator. `proxy.fault(request)` may name a way to spoil each reply. */
export async function faultyProxy() {
  const { port } = new URL(await emulatorEndpoint());
  const proxy = { endpoint: '', requests: [], fault: (_) => undefined };
  const server = createServer((incoming, reply) => {
    const { method, url, headers } = incoming;
    proxy.requests.push({ method, url, headers });
    const fault = proxy.fault(incoming);
    if (fault === 'reset') return incoming.socket.destroy();
    if (fault === 'silence') return;
    if (fault === 'web-page') return reply.end('<html><body>Please sign in</body></html>');
    if (fault === 'slow-down') return reply.writeHead(503).end('<Error><Code>SlowDown</Code></Error>');
    if (fault === 'archived') return reply.writeHead(403).end('<Error><Code>InvalidObjectState</Code></Error>');
    if (fault === 'other-region')
      return reply
        .writeHead(400, { 'x-amz-bucket-region': 'af-south-1' })
        .end('<Error><Code>IllegalLocationConstraintException</Code></Error>');
    if (fault === 'denied')
      return reply
        .writeHead(403)
        .end(`<Error><Code>AccessDenied</Code><Message>${headers.authorization}</Message></Error>`);
    const onward = request({ host: '127.0.0.1', port, method, path: url, headers }, async (answer) => {
      const body = Buffer.concat(await answer.toArray());
      const half = body.subarray(0, body.length >> 1);
      if (fault === 'short-body')
        return reply.writeHead(200, { ...answer.headers, 'content-length': half.length }).end(half);
      reply.writeHead(answer.statusCode, answer.headers);
      if (fault === 'stalled-body') reply.write(half);
      else if (fault === 'dropped-body') reply.write(half, () => reply.destroy());
      else reply.end(body);
    });
    incoming.pipe(onward.on('error', () => reply.destroy()));
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.endpoint = `http://127.0.0.1:${server.address().port}`;
  return proxy;
}
