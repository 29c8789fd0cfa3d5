import { Counter, Gauge, type Registry } from 'prom-client';

type Label = 'pipeline' | 'watch' | 'outcome';

export interface WatchState {
  pipeline: string;
  watch: string;
  undelivered(): Promise<number>;
  unexamined(): Promise<number>;
}

export class WatchMetrics {
  readonly scans: Counter<Label>;
  readonly deliveries: Counter<Label>;

  constructor(registry: Registry, watches: readonly WatchState[]) {
    const registers = [registry];
    const counter = (name: string, help: string, outcomes: string[]): Counter<Label> => {
      const made = new Counter<Label>({ name, help, labelNames: ['pipeline', 'watch', 'outcome'], registers });
      // A series that appears at 1 would show no increase.
      for (const { pipeline, watch } of watches)
        for (const outcome of outcomes) made.inc({ pipeline, watch, outcome }, 0);
      return made;
    };
    this.scans = counter('isoquad_watch_scans_total', 'Scans that watches have examined.', ['match', 'clear', 'error']);
    this.deliveries = counter('isoquad_webhook_attempts_total', 'Attempts to send a match.', ['delivered', 'failed']);
    const gauge = (name: string, help: string, figure: 'undelivered' | 'unexamined'): void => {
      const made: Gauge<Label> = new Gauge<Label>({
        name,
        help,
        labelNames: ['pipeline', 'watch'],
        registers,
        async collect() {
          // While the catalog is down the last values stand, and the other metrics are still served.
          await Promise.allSettled(
            watches.map(async (state) =>
              made.set({ pipeline: state.pipeline, watch: state.watch }, await state[figure]()),
            ),
          );
        },
      });
    };
    gauge('isoquad_watch_unexamined_scans', 'Scans that a watch failed to examine, and will try again.', 'unexamined');
    gauge('isoquad_webhook_undelivered', 'Matches that a webhook has yet to take.', 'undelivered');
  }
}
