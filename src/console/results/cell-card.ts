import type uPlot from 'uplot';
import type { Answer, Pair, PointValue, SeriesRow } from '../../api/answers.js';
import { getJson, messageOf } from '../api/client.js';
import { timeChart } from '../page/chart.js';
import { byId, element, say } from '../page/dom.js';
import { position, rounded } from '../page/format.js';
import { classWords } from '../question/class-list.js';
import type { Question } from '../question/question.js';

/** The series covers about this many scenes on each side of the one that is shown. */
const REACH = 150;

/** One cell's value, and its values over time. */
export class CellCard {
  private readonly plot: HTMLElement = byId('cell-series');
  private chart: uPlot | undefined;
  /** What the chart shows. While that stays the same, so does its zoom. */
  private charted: string = '';

  async load(question: Question, cell: Pair | undefined, signal: AbortSignal): Promise<void> {
    byId('cell').hidden = !cell;
    if (!cell) return;
    const { layer, scene, subject, selection, units } = question;
    const place = scene.bbox ? { lon: cell[0], lat: cell[1] } : { col: cell[0], row: cell[1] };
    try {
      if (!scene.bbox && Math.min(...cell) < 0) throw new Error('The scene does not cover this place.');
      const reading = await getJson<PointValue>('v1/point', { ...selection, ...place }, signal);
      const { col, row, lon, lat, value, matches, meanings = [] } = reading;
      const words =
        meanings.length > 0
          ? meanings.map(classWords).join(', ')
          : `${subject.value ? rounded(value ?? 0, 6) : value} ${units}`.trim();
      const badge = matches ? [element('span', 'badge', 'Matches')] : [];
      byId('cell-value').replaceChildren(value === null ? 'No data' : words, ...badge);
      byId('cell-value').className = meanings.length > 0 ? 'meaning' : '';
      say(
        'cell-place',
        `${lon === null || lat === null ? '' : `${position(lon, lat, 3)} · `}col ${col}, row ${row}${meanings.length > 0 ? ` · value ${value}` : ''}`,
      );
      this.plot.hidden = layer.sceneCount < 2;
      if (this.plot.hidden) return;
      const gap = (Date.parse(layer.latest) - Date.parse(layer.earliest)) / (layer.sceneCount - 1);
      const [from, to] = [-REACH, REACH].map((scenes) =>
        layer.sceneCount > REACH ? new Date(Date.parse(scene.time) + scenes * gap).toISOString() : undefined,
      );
      const query = { ...subject, time: undefined, ...place };
      const { series } = await getJson<Answer<'series'>>('v1/series', { ...query, from, to }, signal);
      this.draw(series, JSON.stringify(query));
    } catch (error) {
      signal.throwIfAborted();
      say('cell-value', 'No value');
      say('cell-place', messageOf(error).replace(/ \/v1\/.*/, ''));
      this.plot.hidden = true;
    }
  }

  private draw(series: SeriesRow[], key: string): void {
    const lines = [{ label: 'Value', colour: '#5cc8ff' }];
    this.chart ??= timeChart(this.plot, {
      lines,
      height: 130,
      span: 1,
      zooms: true,
      format: (value) => rounded(value, 5),
    });
    // An empty scan at either end, perhaps months away, would squeeze all the others together.
    const hasValue = ({ value }: SeriesRow): boolean => Number.isFinite(value);
    const rows = series.slice(series.findIndex(hasValue), series.findLastIndex(hasValue) + 1);
    const { data, scales } = this.chart;
    const { min = 0, max = 0 } = scales.x;
    const isZoomed = key === this.charted && (min > data[0][0] || max < data[0][data[0].length - 1]);
    this.chart.setData([
      rows.map(({ time }) => Date.parse(time) / 1000),
      rows.map((row) => (hasValue(row) ? row.value : null)),
    ]);
    if (isZoomed) this.chart.setScale('x', { min, max });
    this.charted = key;
    this.plot.hidden = rows.length === 0;
  }
}
