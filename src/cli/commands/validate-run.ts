import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../config/settings.js';
import { loadPipelines } from '../../pipeline/rules/definition.js';
import { sharedLayerWarnings } from '../../pipeline/rules/shared-layers.js';
import { makeFolder } from '../../storage/files.js';
import { readWatches, unknownLayerWarnings, type Watch, watchKey } from '../../watches/definition.js';
import { bodyOf, trialMatch } from '../../watches/message.js';
import { paceOf, type SendingWatch, watchesByReceiver } from '../../watches/receiver.js';
import { defaultSecret, send } from '../../watches/webhook.js';
import { note } from '../terminal/output.js';

async function testWebhook(watch: SendingWatch, { data, consoleUrl }: Settings): Promise<void> {
  if (!watch.secret) await makeFolder(data);
  const secret = watch.secret ?? (await defaultSecret(data)).secret;
  const match = trialMatch(watch);
  const delivery = { id: match.id, body: bodyOf(watch, match, { consoleUrl }), attempts: 1 };
  const refusal = await send(watch.webhook, secret, delivery, new AbortController().signal);
  if (!refusal) return console.log(`The webhook of ${watchKey(watch)} took a trial message.`);
  const { reason, waitMs = Infinity } = refusal;
  const check = watch.format === 'json' ? 'Check its URL, and add "format: slack" if it is a chat.' : 'Check its URL.';
  const remedy = waitMs < Infinity ? `Try again in ${Math.ceil(waitMs / 1000)} s, as it asks.` : check;
  note(`error: The webhook of ${watchKey(watch)} did not take a trial message: ${reason}. ${remedy}`);
  process.exitCode = 1;
}

async function testWebhooks(watches: readonly Watch[], settings: Settings): Promise<void> {
  if (!watches.some(({ webhook }) => webhook)) {
    note('error: No watch has a webhook. Check that the variables which the pipeline names are set.');
    process.exitCode = 1;
  }
  for (const sharing of watchesByReceiver(watches).values()) {
    for (const [index, watch] of sharing.entries()) {
      if (index > 0) await sleep(paceOf(sharing));
      await testWebhook(watch, settings);
    }
  }
}

export async function runValidate(
  files: string[],
  settings: Settings,
  flags: { testWebhooks?: boolean },
): Promise<void> {
  const pipelines = await loadPipelines(files);
  const watches = readWatches(pipelines, settings.limits);
  for (const warning of [...sharedLayerWarnings(pipelines), ...unknownLayerWarnings(watches, pipelines)])
    note(`warning: ${warning}`);
  for (const [index, { pipeline }] of pipelines.entries())
    console.log(`${files[index]}: the pipeline ${pipeline} is valid.`);
  if (files.length === 0) console.log('The settings are valid.');
  if (flags.testWebhooks) await testWebhooks(watches, settings);
}
