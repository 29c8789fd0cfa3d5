import { expect, it } from 'vitest';
import { SeriesHints } from '../../src/cli/ingest/series-hint.js';

it("hints at one series of a run's totals also under a name that the user gave", () => {
  const hints = new SeriesHints();
  hints.addNamed('rain', ['rain_apcp_acc1h_surface', 'rain_apcp_acc2h_surface', 'rain']);
  expect(hints.list()).toEqual([expect.stringMatching(/"rain - prev\(rain\)".* --variable apcp_accrun_surface$/)]);
});
