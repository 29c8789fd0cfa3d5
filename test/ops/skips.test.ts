import { afterEach, expect, it, vi } from 'vitest';
import { SAMPLE_DATA, SkipReporter } from '../support/skip-reporter.js';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  process.exitCode = undefined;
});

it.each([
  ['', 'needs zip on the PATH', undefined],
  ['1', `needs ${SAMPLE_DATA}`, 1],
  ['1', undefined, 1],
  ['except-shared', `needs ${SAMPLE_DATA}`, undefined],
  ['except-shared', `needs ${SAMPLE_DATA} and zip on the PATH`, 1],
  ['except-shared', undefined, 1],
])('with NO_SKIPS=%s, a skip that %s gives the exit code %s', (setting, note, code) => {
  vi.stubEnv('NO_SKIPS', setting);
  vi.spyOn(console, 'log').mockImplementation(() => {});
  const test = { result: () => ({ note }), module: { relativeModuleId: 'a.test.ts' }, fullName: 'a' };
  new SkipReporter().onTestRunEnd([{ children: { allTests: () => [test] } }]);
  expect(process.exitCode).toBe(code);
});
