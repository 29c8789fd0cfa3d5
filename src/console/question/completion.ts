import type { Layer } from '../../api/listings.js';
import type { Suggestion } from '../page/suggestions.js';
import { layerLabel } from './layer-names.js';

const FUNCTIONS = {
  abs: 'abs(X)',
  prev: 'prev(LAYER, 15m) · an earlier scan',
  min: 'min(X, 6h)',
  max: 'max(X, 6h)',
  sum: 'sum(X, 3h)',
  mean: 'mean(X, 1d)',
  count: 'count(CONDITION, 1h) · in how many scans',
  longest: 'longest(CONDITION, 6h) · most scans in a row',
  first: 'first(CONDITION, 1d) · when it began',
};

/** The layers and functions that the word before the caret may be a part of. */
export function completions(box: HTMLTextAreaElement, layers: Layer[]): Suggestion[] {
  const end = box.selectionStart;
  const word = /\b[a-z]\w*$/.exec(box.value.slice(0, end))?.[0];
  if (!word || word.length < 2 || /^(and|or|not|in)$/.test(word)) return [];
  const entries = [
    ...Object.entries(FUNCTIONS).flatMap(([name, label]) => (name.startsWith(word) ? [[`${name}(`, label]] : [])),
    ...layers.flatMap(({ name }) => (name.includes(word) && name !== word ? [[name, layerLabel(name)]] : [])),
  ];
  return entries.map(([text, label]) => ({ label, take: () => box.setRangeText(text, end - word.length, end, 'end') }));
}
