/** Lists why tests were skipped. Vitest's own reporter leaves that out when its output is not a terminal. */
export class SkipReporter {
  onTestRunEnd(modules) {
    const byReason = new Map();
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      // A test that a name filter left out has no reason.
      const { note } = test.result();
      if (note)
        byReason.set(note, [...(byReason.get(note) ?? []), `${test.module.relativeModuleId}: ${test.fullName}`]);
    }
    for (const [reason, tests] of byReason) console.log(`Skipped, because it ${reason}:\n  ${tests.join('\n  ')}`);
  }
}
