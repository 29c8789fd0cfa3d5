import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { IsoquadError } from '../../src/errors/errors.js';
import { indexesOf, memoryWorld, printedValues, rasterOf, scan } from '../support/memory-world.js';
import { anyBins, anyRecipe, makeRaster } from '../support/rasters.js';

const OPERATIONS = { '+': (a, b) => a + b, '-': (a, b) => a - b, '*': (a, b) => a * b, '/': (a, b) => a / b };
const ORDERS = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
};
const order = (name, a, b) => (Number.isNaN(a) || Number.isNaN(b) ? null : ORDERS[name](a, b));
const and = (a, b) => (a === false || b === false ? false : a && b);
const not = (a) => (a === null ? null : !a);
const or = (a, b) => not(and(not(a), not(b)));
const literal = (value) => String(value).replace('Infinity', '1e999');

// Each arbitrary is a function from the layers to its text and to its three-valued meaning at a cell.
const layer = fc.constantFrom('a', 'b', 'c');
const anyOrder = fc.constantFrom(...Object.keys(ORDERS));
const pick = (values, at) => values[at % values.length] || 0;
const { condition } = fc.letrec((tie) => ({
  term: fc.oneof(
    { maxDepth: 2 },
    layer.map((name) => (layers) => ({ text: name, at: (i) => layers[name].values[i] })),
    fc
      .tuple(
        tie('term'),
        fc.constantFrom(...Object.keys(OPERATIONS)),
        fc.oneof(tie('term'), fc.integer({ min: -3, max: 3 })),
      )
      .map(([left, operator, right]) => (layers) => {
        const [a, b] = [left(layers), typeof right === 'number' ? { text: right, at: () => right } : right(layers)];
        return { text: `(${a.text} ${operator} ${b.text})`, at: (i) => OPERATIONS[operator](a.at(i), b.at(i)) };
      }),
  ),
  condition: fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    fc.tuple(layer, anyOrder, fc.nat(), fc.boolean()).map(([name, operator, at, flipped]) => (layers) => {
      const { printed } = layers[name];
      const bound = pick(printed, at);
      if (flipped)
        return { text: `${literal(bound)} ${operator} ${name}`, at: (i) => order(operator, bound, printed[i]) };
      return { text: `${name} ${operator} ${literal(bound)}`, at: (i) => order(operator, printed[i], bound) };
    }),
    fc
      .tuple(layer, fc.nat(), fc.nat(), fc.constantFrom('[', '('), fc.constantFrom(']', ')'))
      .map(([name, x, y, open, close]) => (layers) => {
        const { printed } = layers[name];
        const [low, high] = Float64Array.of(pick(printed, x), pick(printed, y)).sort();
        const at = (i) =>
          and(order(open === '[' ? '>=' : '>', printed[i], low), order(close === ']' ? '<=' : '<', printed[i], high));
        return { text: `${name} in ${open}${literal(low)}, ${literal(high)}${close}`, at };
      }),
    fc.tuple(layer, fc.array(fc.nat(), { minLength: 1, maxLength: 6 })).map(([name, picks]) => (layers) => {
      const { printed } = layers[name];
      const members = picks.map((at) => pick(printed, at));
      return {
        text: `${name} in {${members.map(literal)}}`,
        at: (i) => (Number.isNaN(printed[i]) ? null : members.includes(printed[i])),
      };
    }),
    fc.tuple(tie('term'), anyOrder, fc.oneof(tie('term'), fc.nat())).map(([left, operator, right]) => (layers) => {
      const a = left(layers);
      const bound = a.at(right % layers.a.values.length) || 0;
      const b = typeof right === 'number' ? { text: literal(bound), at: () => bound } : right(layers);
      return { text: `${a.text} + 0 ${operator} ${b.text}`, at: (i) => order(operator, a.at(i), b.at(i)) };
    }),
    tie('condition').map((part) => (layers) => {
      const inner = part(layers);
      return { text: `not (${inner.text})`, at: (i) => not(inner.at(i)) };
    }),
    {
      weight: 4,
      arbitrary: fc
        .tuple(tie('condition'), fc.constantFrom('and', 'or'), tie('condition'))
        .map(([left, word, right]) => (layers) => {
          const [a, b] = [left(layers), right(layers)];
          return { text: `(${a.text} ${word} ${b.text})`, at: (i) => (word === 'and' ? and : or)(a.at(i), b.at(i)) };
        }),
    },
  ),
}));

describe('a compound condition', () => {
  it('equals a plain scan in three-valued logic, over layers of any type, tiling and resolution', () => {
    const coarse = fc.record({ factor: fc.constantFrom(1, 1, 2, 4, 3), shift: fc.constantFrom(0, 0, 5, -37) });
    const layers = fc.tuple(anyRecipe, anyRecipe, anyRecipe);
    return fc.assert(
      fc.asyncProperty(
        layers,
        coarse,
        anyBins,
        fc.array(condition, { minLength: 5, maxLength: 5 }),
        async (recipes, { factor, shift }, bins, conditions) => {
          const { width, height } = recipes[0];
          const world = memoryWorld({ cacheBytes: recipes[0].seed % 2 ? 1 : 2 ** 26 });
          const seen = {};
          for (const [k, name] of ['a', 'b', 'c'].entries()) {
            const [step, offset] = k === 2 ? [factor, shift] : [1, 0];
            const raster = makeRaster({
              ...recipes[k],
              width: Math.ceil(width / step),
              height: Math.ceil(height / step),
            });
            const place = { crs: { kind: 'geographic' }, transform: [offset / 128, step / 128, 0, 40, 0, -step / 128] };
            world.add(name, raster, { bins, place, tileSize: [4096, 128, 256][k] });
            const values = new Float64Array(width * height).map((_, i) => {
              const col = Math.floor(((i % width) - offset) / step);
              return col >= 0 && col < raster.width
                ? raster.values[Math.floor(i / width / step) * raster.width + col]
                : Number.NaN;
            });
            seen[name] = { values, printed: printedValues({ values, scale: raster.scale }) };
          }
          for (const [k, make] of conditions.entries()) {
            const { text, at } = make(seen);
            const expected = scan({ width, height }, (i) => at(i) === true);
            expect((await world.ask('count', { layer: 'a', where: text })).count, text).toBe(expected.length);
            if (k > 0) continue;
            const { cells } = await world.ask('cells', { layer: 'a', where: text, limit: 3000 });
            expect(indexesOf(cells, width).every((i) => at(i) === true)).toBe(true);
            const wrong = cells.find(({ col, row, values = {} }) =>
              Object.entries(values).some(
                ([name, value]) => !Object.is(value ?? Number.NaN, seen[name].printed[row * width + col]),
              ),
            );
            expect(wrong).toBeUndefined();
          }
        },
      ),
      { numRuns: 70 },
    );
  });

  it('prunes with interval arithmetic', async () => {
    const world = memoryWorld();
    world.add(
      'a',
      rasterOf(1024, 1024, (col, row) => col / 100 + (col === 500 && row === 300 ? 50 : 0)),
    );
    world.add(
      'b',
      rasterOf(1024, 1024, (col) => col / 100),
    );
    expect(await world.ask('count', { where: 'a - b >= 10', explain: true })).toMatchObject({
      count: 1,
      explain: { blocksCompared: 1 },
    });
  });

  it('is evaluated on the finest grid, whichever layer is reported', async () => {
    const world = memoryWorld();
    const place = (size) => ({ crs: { kind: 'geographic' }, transform: [0, size, 0, 4, 0, -size] });
    world.add(
      'coarse',
      rasterOf(2, 2, (col, row) => 10 * row + col),
      { place: place(2) },
    );
    world.add(
      'fine',
      rasterOf(4, 4, (col, row) => 10 * row + col),
      { place: place(1) },
    );
    expect((await world.ask('cells', { where: 'coarse > 0 and fine = 32' })).cells).toEqual([
      { col: 2, row: 3, lon: 2.5, lat: 0.5, value: 11, values: { coarse: 11, fine: 32 } },
    ]);
  });
});

describe('the condition language', () => {
  const world = memoryWorld();
  world.add(
    'c13',
    rasterOf(10, 1, (col) => col),
  );
  world.add(
    'c07',
    rasterOf(10, 1, (col) => 9 - col),
  );

  it.each([
    ['c13 < 2 or c13 > 4 and c13 < 6', [0, 1, 5]],
    ['NOT c13 < 8 AND c13 <> 9', [8]],
    ['2 <= c13 < 4', [2, 3]],
    ['c13 not in [1, 9)', [0, 9]],
    ['c13 - c07 - 1 == 2 * -3 + 12 / 2', [5]],
    ['(c13 + 1) * 2 = 8', [3]],
    ['-c13 > -1', [0]],
    ['c13 / c13 != 1', []],
    ['c13 in {c07 + 1, .0, 1e0}', [0, 1, 5]],
  ])('reads %s', async (where, columns) =>
    expect(indexesOf((await world.ask('cells', { where })).cells, 10)).toEqual(columns),
  );

  it.each([
    ['c13 <', 6, /expected a layer, a number or "\(" but found the end/],
    ['c13 < 3 && c07 > 1', 9, /Write "and"/],
    ['c13', 4, /expected a comparison/],
    ['c13 and c07 < 1', 5, /expected a comparison/],
    ['(c13 < 3', 9, /expected "\)"/],
    ['c13 in [1, 2, 3]', 13, /Write a set in braces/],
    ['c13 in [5, 1)', 8, /lower end first/],
    ['(c13 < 3) + 1 > 0', 11, /a condition is used as a number/],
    ['c13 < 235K', 10, /found "K"/],
  ])('points at the fault in %s', async (where, column, message) => {
    await expect(world.ask('count', { where })).rejects.toMatchObject({
      code: 'bad-condition',
      extra: { column },
      message: expect.stringMatching(message),
    });
  });

  it('suggests a layer for a misspelt one', async () => {
    await expect(world.ask('count', { where: 'c13 < 3 and C07 > 1' })).rejects.toThrow(
      'There is no layer "C07". Did you mean "c07"?',
    );
  });

  it('refuses conditions that are too deep or too long', async () => {
    for (const where of [
      `${'('.repeat(9000)}c13 < 1`,
      `${'not '.repeat(9000)}c13 < 1`,
      `${'-'.repeat(9000)}c13 < 1`,
      `c13${'+c13'.repeat(9000)} < 1`,
      `c13 + c07 in {${'1,'.repeat(9000)}1}`,
      ' '.repeat(60_000).concat('c13 < 1'),
    ]) {
      await expect(world.ask('count', { where })).rejects.toMatchObject({ code: 'condition-too-large' });
    }
    expect(
      (await world.ask('count', { where: `c13 in {${Array.from({ length: 5000 }, (_, i) => 2 * i)}}` })).count,
    ).toBe(5);
  });

  it('gives an answer or a clear error for any text', () => {
    const token = fc.constantFrom(
      ...'c13 c07 c13 1 2.5 1e999 0 and or not in ( ) [ ] { } , < <= > = != + - * / . e " \\ __proto__ é \u0000 😀'.split(
        ' ',
      ),
    );
    const damaged = fc.tuple(fc.nat(40), fc.nat(3), token).map(([at, cut, put]) => {
      const text = 'not (c13 in [1, 5) or c07 - c13 * 2 >= 1) and c07 in {1, 2}';
      return text.slice(0, at) + put + text.slice(at + cut);
    });
    return fc.assert(
      fc.asyncProperty(
        fc.oneof(
          fc.array(token, { maxLength: 9 }).map((tokens) => tokens.join(' ')),
          damaged,
          fc.string({ unit: 'binary' }),
        ),
        async (where) => {
          const outcome = await world.ask('count', { layer: 'c13', where }).catch((error) => error);
          if (outcome instanceof IsoquadError)
            expect(outcome.message).toMatch(/^where, column \d+: |^There is no layer/);
          else expect(outcome.count).toBeLessThanOrEqual(10);
        },
      ),
      { numRuns: 4000 },
    );
  });
});
