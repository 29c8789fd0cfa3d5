import type uPlot from 'uplot';
import type { Pair, PointValue } from '../../api/answers.js';
import { getJson, messageOf } from '../api/client.js';
import { timeChart } from '../page/chart.js';
import { byId, element, say } from '../page/dom.js';
import { position, rounded, unitsOf } from '../page/format.js';
import type { Question } from './question.js';

/** The series covers about this many scenes on each side of the one that is shown. */
const REACH = 150;

/** One cell's value, and its values over time. */
export class CellCard {
  private readonly plot: HTMLElement = byId('cell-series');
  private chart: uPlot | undefined;

  async load(question: Question, cell: Pair | undefined, signal: AbortSignal): Promise<void> {
    byId('cell').hidden = !cell;
    if (!cell) return;
    const { layer, scene, selection } = question;
    const place = scene.bbox ? { lon: cell[0], lat: cell[1] } : { col: cell[0], row: cell[1] };
    try {
      if (!scene.bbox && Math.min(...cell) < 0) throw new Error('The scene does not cover this place.');
      const reading = await getJson<PointValue>('v1/point', { ...selection, ...place }, signal);
      const { col, row, lon, lat, value, matches } = reading;
      const badge = matches ? [element('span', 'badge', 'Matches')] : [];
      byId('cell-value').replaceChildren(value === null ? 'No data' : `${value} ${unitsOf(layer)}`.trim(), ...badge);
      say('cell-place', `${lon === null || lat === null ? '' : `${position(lon, lat, 3)} · `}col ${col}, row ${row}`);
      this.plot.hidden = layer.sceneCount < 2;
      if (this.plot.hidden) return;
      const gap = (Date.parse(layer.latest) - Date.parse(layer.earliest)) / (layer.sceneCount - 1);
      const [from, to] = [-REACH, REACH].map((scenes) =>
        layer.sceneCount > REACH ? new Date(Date.parse(scene.time) + scenes * gap).toISOString() : undefined,
      );
      const query = { layer: layer.name, ...place, from, to };
      this.draw(
        (await getJson<{ series: { time: string; value: number | null }[] }>('v1/series', query, signal)).series,
      );
    } catch (error) {
      signal.throwIfAborted();
      say('cell-value', 'No value');
      say('cell-place', messageOf(error).replace(/ \/v1\/.*/, ''));
      this.plot.hidden = true;
    }
  }

  private draw(series: { time: string; value: number | null }[]): void {
    const lines = [{ label: 'Value', colour: '#5cc8ff' }];
    this.chart ??= timeChart(this.plot, { lines, height: 130, span: 1, format: (value) => rounded(value, 5) });
    const values = series.map(({ value }) => (Number.isFinite(value) ? value : null));
    this.chart.setData([series.map(({ time }) => Date.parse(time) / 1000), values]);
    this.plot.hidden = values.every((value) => value === null);
  }
}
