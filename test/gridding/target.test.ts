import { describe, expect, it } from 'vitest';
import { planGrid } from '../../src/gridding/plan.js';
import { chooseExecutor, type Executor } from '../../src/gridding/time-model.js';
import type { Grid } from '../../src/raster/grid.js';
import { csv, gridded, jobOf } from './reference.js';

describe('the grid', () => {
  it('has every station inside a cell by default', () => {
    const { grid } = jobOf(
      [
        [10, 20, 1],
        [1010, 520, 2],
      ],
      {},
    ).plan;
    expect(grid).toMatchObject({ width: 501, height: 251, transform: [10, 2, 0, 520, 0, -2] });
  });

  it('covers its bounds with whole cells, despite rounding', () => {
    expect(jobOf([[0, 0, 1]], { bounds: [0.1, 0, 0.4, 0.25], cellSize: 0.1 }).plan.grid).toMatchObject({
      width: 3,
      height: 3,
    });
  });

  it('takes the short way across the antimeridian', () => {
    const { grid } = jobOf(
      [
        [178.5, 0.5, 1],
        [-178.5, 0.5, 2],
      ],
      { cellSize: 1 },
      'lon,lat,v',
    ).plan;
    expect(grid).toMatchObject({ width: 4, height: 1, transform: [178, 1, 0, 1, 0, -1] });
  });

  it('of a satellite has no value where it looks into space', () => {
    const like: Grid = {
      width: 5,
      height: 1,
      transform: [-7.5e6, 3e6, 0, 5e3, 0, -1e4],
      crs: {
        kind: 'geostationary',
        lon0: -75,
        height: 35786023,
        semiMajor: 6378137,
        semiMinor: 6356752.31414,
        sweep: 'x',
      },
    };
    const file = csv(
      [
        [-105, 0, 1],
        [-75, 0, 2],
        [-45, 0, 3],
      ],
      'lon,lat,v',
    );
    expect([...gridded(planGrid(file, 't', { neighbors: 1 }, like))[0]]).toEqual([Number.NaN, 1, 2, 3, Number.NaN]);
    expect(() => planGrid(csv([[1, 2, 3]]), 't', { like: 'c13' }, like)).toThrow(/"c13".*--crs/);
  });

  it('is refused if its cell size is in the wrong units', () => {
    expect(() =>
      jobOf(
        [
          [0, 0, 1],
          [1e5, 1e5, 2],
        ],
        { cellSize: 0.01 },
      ),
    ).toThrow(/too large.*--cell-size/);
  });
});

describe('the time model', () => {
  const executors: Executor[] = [
    { kind: 'inline', workers: 1 },
    { kind: 'pool', workers: 4 },
    { kind: 'cluster', workers: 32 },
  ];

  it.each([
    [0.02, 'inline'],
    [1, 'pool'],
    [100, 'cluster'],
  ])('sends %d s of work to run %s', (seconds, kind) => {
    expect(chooseExecutor(seconds, 2000, 1e6, executors).kind).toBe(kind);
  });
});
