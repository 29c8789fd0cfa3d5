import { expect, it } from 'vitest';
import { timeReader, UrlTemplate } from '../../src/config/time-template.js';

const prefixes = (template, from, to) => [...new UrlTemplate(template).prefixes(Date.parse(from), Date.parse(to))];

it('gives the prefixes of a span, newest first, across day 366 and the new year', () => {
  expect(prefixes('{year}/{doy}/{hour}/', '2024-12-31T22:59Z', '2025-01-01T01:00Z')).toEqual([
    '2025/001/00/',
    '2024/366/23/',
    '2024/366/22/',
  ]);
  expect(prefixes('{year}{month}{day}', '2024-02-28T12:00Z', '2024-03-01T00:01Z')).toEqual([
    '20240301',
    '20240229',
    '20240228',
  ]);
  expect(prefixes('{year}/{month}', '2023-12-31', '2024-02-01')).toEqual(['2024/01', '2023/12']);
  expect(prefixes('plain/', '2023-12-31', '2024-02-01')).toEqual(['plain/']);
});

it('knows which URLs lie under its prefixes', () => {
  const template = new UrlTemplate('s3://b/a.b/{year}/{doy}/');
  expect(
    ['s3://b/a.b/2024/001/x', 's3://b/axb/2024/001/x', 's3://b/a.b/2024/x'].map((url) => template.covers(url)),
  ).toEqual([true, false, false]);
});

it.each([
  ['{yaer}', /Did you mean "year"/],
  ['{year}/{hour}', /\{hour\} fixes no time without \{day\}/],
  ['{doy}', /without \{year\}/],
])('refuses the template %s', (template, message) => expect(() => new UrlTemplate(template)).toThrow(message));

it.each([
  ['_{year}{month}{day}T{hour}{minute}', '/in/rain_20240229T0630Z.tif', '2024-02-29T06:30Z'],
  ['*.A{year}{doy}.*', 's3://b/MOD11.A2024366.h1.nc', '2024-12-31T00:00Z'],
  ['{year}/{month}/d?{day}', '/in/2021/07/d-04.tif', '2021-07-04T00:00Z'],
  ['{year}{month}{day}', '/19990101/LC08_99999999_20170813.tif', '2017-08-13T00:00Z'],
  ['_{year}{month}{day}', 'rain_20230229.tif', undefined],
  ['A{year}{doy}', 'A2023366', undefined],
  ['A{year}{doy}', 'A2023000', undefined],
])('reads %s in %s', (pattern, path, time) => expect(timeReader(pattern)(path)).toBe(time && Date.parse(time)));
