import { BaseSequencer } from 'vitest/node';

/** The files that take longest, slowest first. If one of them began last, the other workers would stand idle. */
const SLOW_FILES = [
  'cluster/outages',
  'console/browser',
  'daemon/restart',
  'cluster/nodes',
  'watches/watches',
  'archive/model',
  'acceptance/real-files',
  'clients/python',
  'pipeline/ingester',
  'watches/alerts',
  'query/ranges',
  'archive/safety',
  'formats/expected',
  'formats/grib/read',
  'cli/grid',
  'catalog/conformance',
].map((name) => `/test/${name}.test.ts`);

/** Vitest orders by the times of the last run, and a fresh checkout has none. The other files keep its order. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => {
      const at = SLOW_FILES.findIndex((name) => moduleId.endsWith(name));
      return at < 0 ? SLOW_FILES.length : at;
    };
    // A shared process ends when the next file needs one of its own, so those files come last.
    const isAlone = ({ project }) => Number(project.config.isolate);
    return (await super.sort(files)).sort((a, b) => isAlone(a) - isAlone(b) || rank(a) - rank(b));
  }
}
