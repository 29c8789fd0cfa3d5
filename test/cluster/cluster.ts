import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { openCatalog } from '../../src/catalog/catalog.js';
import { isoquad, launchServer } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { NOON } from '../support/site.js';
import { makeDatabase } from './servers.js';

const ONE_THREAD_EACH = { ISOQUAD_WORKERS: '1', ISOQUAD_QUERY_THREADS: '1' };

/** Starts nodes that share a new database and a store. Each has a data folder of its own, as on its own machine. */
export async function makeCluster(onFinished, options = {}) {
  const root = scratch();
  const { TEST_REDIS_URL, TEST_POSTGRES_URL } = process.env;
  const { queue = TEST_REDIS_URL, postgres = TEST_POSTGRES_URL, store = ['--store', join(root, 'store')] } = options;
  const url = await makeDatabase(postgres);
  const flags = () => ['--queue', queue, '--catalog', url, ...store, '--data', join(scratch(), 'data')];
  const catalog = await openCatalog(url);
  const nodes = [];
  onFinished(() => Promise.all([catalog.close(), ...nodes.map((node) => node.stop('SIGKILL'))]));
  return {
    root,
    catalog,
    async start(...args) {
      const node = await launchServer([...flags(), ...args], ONE_THREAD_EACH);
      nodes.push(node);
      return node;
    },
    command: (...args) => isoquad([...flags(), ...args], ONE_THREAD_EACH),
    async stop() {
      const live = nodes.filter(({ child }) => child.signalCode === null);
      for (const { code, stderr } of await Promise.all(live.map((node) => node.stop()))) expect(code, stderr).toBe(0);
    },
    logs: () => nodes.map(({ output }) => output.stderr).join(''),
    pipelineFile(definition) {
      const path = join(root, 'pipeline.yaml');
      writeFileSync(path, JSON.stringify({ name: 'test', ...definition }));
      return path;
    },
  };
}

/** What a node says of each scan of the layer "heat", without the revisions. */
export async function answersOf(node, scans) {
  const answers = [];
  for (let scan = 0; scan < scans; scan++) {
    const query = `layer=heat&min=300&time=${new Date(NOON + scan * 1000).toISOString()}`;
    const { count, sum, min, max } = await node.get(`/v1/stats?${query}`);
    expect(count).toBeGreaterThan(0);
    answers.push({ count, sum, min, max }, await (await fetch(`${node.url}/v1/cells?${query}&format=csv`)).text());
  }
  return answers;
}
