import uPlot from 'uplot';

export interface Line {
  label: string;
  colour: string;
}

export interface ChartOptions {
  lines: Line[];
  height: number;
  format(value: number): string;
  /** The y axis starts at zero and reaches at least this. Without it, the axis fits the data. */
  ceiling?: number;
  /** The x axis spans at least this many seconds. */
  span: number;
  /** Whether a drag zooms in on a period, and a double click out again. */
  zooms?: boolean;
}

const AXIS: uPlot.Axis = {
  stroke: '#8f9bb0',
  font: '11px Inter, system-ui, sans-serif',
  grid: { stroke: '#ffffff0f', width: 1 },
  ticks: { show: false },
};

function clockLabels(_: uPlot, times: number[], __: number, ___: number, step: number): string[] {
  const [from, to] = step >= 28 * 86_400 ? [0, 7] : step >= 86_400 ? [5, 10] : [11, step >= 60 ? 16 : 19];
  return times.map((time) => new Date(time * 1000).toISOString().slice(from, to));
}

/** Lines over UTC time, as wide as their parent. The legend gives the values under the pointer, or else the newest. */
export function timeChart(
  parent: HTMLElement,
  { lines, height, format, ceiling, span, zooms = false }: ChartOptions,
): uPlot {
  const value: uPlot.Series.Value = (chart, pointed, series, index) => {
    const shown = index === null ? chart.data[series]?.at(-1) : pointed;
    return typeof shown === 'number' ? format(shown) : '–';
  };
  const chart = new uPlot(
    {
      width: parent.clientWidth,
      height,
      padding: [8, 26, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), 'Etc/UTC'),
      cursor: { y: false, drag: { x: zooms, y: false } },
      scales: {
        x: {
          range: ({ data: [times] }, first, last) =>
            // uPlot stretches a single time over years.
            times.length === 1 ? [times[0] - span, times[0]] : [Math.min(first, last - span), last],
        },
        y: ceiling ? { range: (_, __, top) => [0, Math.max(ceiling, 1.1 * top)] } : {},
      },
      axes: [
        { ...AXIS, size: 24, space: 56, values: clockLabels },
        { ...AXIS, size: 58, space: 26, gap: 2, values: (_, ticks) => ticks.map(format) },
      ],
      series: [
        {},
        ...lines.map(({ label, colour }) => ({
          label,
          value,
          stroke: colour,
          width: 1.5,
          fill: lines.length > 2 ? undefined : `${colour}1c`,
          points: { size: 4, fill: colour, space: 24 },
        })),
      ],
    },
    [[], ...lines.map(() => [])],
    parent,
  );
  new ResizeObserver(() => parent.clientWidth > 0 && chart.setSize({ width: parent.clientWidth, height })).observe(
    parent,
  );
  return chart;
}
