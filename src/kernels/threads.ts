import { shareKernels } from './load.js';

export interface ThreadOptions {
  filename: string;
  workerData: object;
}

/**
 * What piscina needs to run the module called `name`, such as `tile-thread`. The build bundles every module whose
 * name ends in `-thread`. Threads that start after this call use the kernels that this thread has compiled.
 */
export function threadOptions(name: `${string}-thread`): ThreadOptions {
  shareKernels();
  return {
    // The path is the same from src/ and from dist/.
    filename: new URL(`../../dist/bundles/${name}.cjs`, import.meta.url).href,
    // geotiff reads this on import, and throws if it is undefined.
    workerData: {},
  };
}
