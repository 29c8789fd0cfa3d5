import { formatTime } from '../../config/time.js';
import { counted } from '../../errors/counted.js';
import type { StageMeter } from '../../metrics/pipeline-metrics.js';
import type { IngestOnceOptions } from '../../pipeline/ingest-once.js';
import type { Job, Outcome, SceneReport } from '../../pipeline/queue/job.js';
import { formatBytes, printJson, printTable } from '../terminal/output.js';
import { Progress } from '../terminal/progress.js';
import { SeriesHints } from './series-hint.js';

interface LayerTally {
  name: string;
  scenes: number;
  latest: number;
  cells: number;
  bytes: number;
}

/** What a run of `ingest` shows as it goes, and at its end. It keeps totals, so a backfill of any size fits. */
export class IngestReport {
  private readonly json: boolean;
  private readonly isRemote: boolean;
  private readonly layers = new Map<string, LayerTally>();
  private readonly hints = new SeriesHints();
  private readonly failures: { source: string; reason: string }[] = [];
  private readonly objects = { found: 0, ingested: 0, unchanged: 0, failed: 0 };
  /** What missed the box: objects with all of their scenes, and scenes. Undefined if there is no box. */
  private readonly outside: { objects: number; scenes: number } | undefined;
  private readonly bytes = { queued: 0, opened: 0 };
  private readonly cells = { cut: 0, built: 0 };
  private readonly progress = new Progress(() => {
    const { found, ingested, unchanged, failed } = this.objects;
    const rate = Math.round(this.cells.built / 1e6 / this.progress.seconds);
    return {
      // By tiles, so that the bar also moves within one large scene.
      share: (this.bytes.opened / (this.bytes.queued || 1)) * (this.cells.built / (this.cells.cut || 1)),
      text: `${ingested + unchanged + failed + (this.outside?.objects ?? 0)}/${found} objects, ${rate} M cells/s`,
    };
  });

  /** With `isRemote` the stages run elsewhere, so only outcomes move the bar. */
  constructor(json: boolean, isRemote: boolean, hasBox: boolean) {
    this.outside = hasBox ? { objects: 0, scenes: 0 } : undefined;
    this.isRemote = isRemote;
    this.json = json;
  }

  readonly meter: StageMeter = (stage, _, { bytes, cells }) => {
    if (stage === 'build') this.cells.built += cells;
    if (stage !== 'open') return;
    this.bytes.opened += bytes;
    this.cells.cut += cells;
  };

  readonly listeners: Pick<IngestOnceOptions, 'onFound' | 'onOutcome' | 'onTrouble'> = {
    onFound: ({ size }, job) => {
      this.objects.found++;
      if (job) this.bytes.queued += size;
      else this.objects.unchanged++;
    },
    onOutcome: (job, outcome) => this.count(job, outcome),
    onTrouble: (source, reason) => this.fail(source, reason),
  };

  warn(text: string): void {
    this.progress.note(`warning: ${text}`);
  }

  /** Prints the result, and sets the exit code. */
  finish(interrupted: boolean): void {
    const { objects, outside, failures, progress } = this;
    progress.close();
    const layers = [...this.layers.values()]
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map((layer) => ({ ...layer, latest: formatTime(layer.latest) }));
    if (this.json) printJson({ objects, outside, layers, failures });
    else if (layers.length > 0) {
      printTable(
        ['LAYER', 'NEW SCENES', 'LATEST', 'STORED'],
        layers.map(({ name, scenes, latest, bytes }) => [name, scenes, latest, formatBytes(bytes)]),
      );
    }
    for (const hint of this.hints.list()) progress.note(`hint: ${hint}`);
    if (outside?.scenes) {
      const isAll = outside.objects === objects.found;
      const advice = isAll
        ? ' Its order is west,south,east,north, and "isoquad info FILE" shows where a file lies.'
        : '';
      progress.note(`Passed over ${counted(outside.scenes, 'scene')} outside the bbox.${advice}`);
    }
    const missed = outside ? `${outside.objects} outside the bbox, ` : '';
    const others = `${objects.unchanged} unchanged, ${missed}${objects.failed} failed`;
    progress.note(`Ingested ${counted(objects.ingested, 'object')} in ${progress.seconds.toFixed(1)} s; ${others}.`);
    if (interrupted) progress.note('Stopped early. Run the same command again to go on.');
    if (interrupted || failures.length > 0) process.exitCode = 1;
  }

  private count({ object, rules }: Job, { status, scenes, warnings, reason }: Outcome): void {
    const isUndated = scenes.some(({ time }) => time === Math.round(object.modified));
    const [{ name }, layers] = [rules[0], scenes.map(({ layer }) => layer)];
    if (name === undefined) this.hints.add(object.uri, layers, isUndated);
    else this.hints.addNamed(name, layers);
    for (const warning of warnings) this.warn(warning);
    for (const scene of scenes) this.countScene(object.uri, scene);
    if (this.isRemote) {
      this.bytes.opened += object.size;
      for (const { cells } of scenes) this.cells.built = this.cells.cut += cells;
    }
    const missed = scenes.filter((scene) => scene.status === 'outside').length;
    if (this.outside) this.outside.scenes += missed;
    if (status === 'done' && this.outside && missed > 0 && missed === scenes.length) this.outside.objects++;
    else if (status === 'done')
      this.objects[scenes.some((scene) => scene.status === 'published') ? 'ingested' : 'unchanged']++;
    else if (reason) {
      this.objects.failed++;
      this.fail(object.uri, reason);
    }
  }

  private countScene(uri: string, { layer: name, time, status, rival, cells, bytes }: SceneReport): void {
    const scene = `${name} at ${formatTime(time)}`;
    if (status === 'superseded') this.warn(`${uri} was passed over for ${scene}, which comes from the newer ${rival}.`);
    if (status !== 'published') return;
    if (rival) this.warn(`${uri} replaced ${scene}, which came from ${rival}.`);
    const tally = this.layers.get(name) ?? { name, scenes: 0, latest: time, cells: 0, bytes: 0 };
    const latest = Math.max(tally.latest, time);
    this.layers.set(name, {
      name,
      scenes: tally.scenes + 1,
      latest,
      cells: tally.cells + cells,
      bytes: tally.bytes + bytes,
    });
  }

  private fail(source: string, reason: string): void {
    this.failures.push({ source, reason });
    this.progress.note(`error: ${reason}`);
  }
}
