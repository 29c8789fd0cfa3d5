export const SAMPLE_DATA = 'the sample data in ../shared';

/**
 * Lists why tests were skipped, which Vitest's own reporter leaves out when its output is not a terminal. With NO_SKIPS
 * set, any skip fails the run. With NO_SKIPS=except-shared, a test that lacks only the sample data may skip.
 */
export class SkipReporter {
  onTestRunEnd(modules) {
    const { NO_SKIPS } = process.env;
    const byReason = new Map();
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      // A name filter, `it.skip` and a failed set-up give no reason.
      const reason = test.result().note ?? (NO_SKIPS && 'was left out');
      if (reason)
        byReason.set(reason, [...(byReason.get(reason) ?? []), `${test.module.relativeModuleId}: ${test.fullName}`]);
    }
    for (const [reason, tests] of byReason) {
      const fails = NO_SKIPS && !(NO_SKIPS === 'except-shared' && reason === `needs ${SAMPLE_DATA}`);
      console.log(`${fails ? 'FAILED by NO_SKIPS. ' : ''}Skipped, because it ${reason}:\n  ${tests.join('\n  ')}`);
      if (fails) process.exitCode = 1;
    }
  }
}
