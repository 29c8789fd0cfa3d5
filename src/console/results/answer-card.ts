import { getJson } from '../api/client.js';
import { say } from '../page/dom.js';
import { area, duration, rounded, whole } from '../page/format.js';
import type { Question } from '../question/question.js';

export function clearAnswer(): void {
  for (const id of ['count', 'area', 'share', 'took']) say(id, '–');
  say('count-words', 'cells match');
}

export async function showAnswer(question: Question, count: number, ms: number, signal: AbortSignal): Promise<void> {
  const { layer, scene, selection, isNarrowed } = question;
  say('count', whole(count));
  say(
    'count-words',
    isNarrowed ? (count === 1 ? 'cell matches' : 'cells match') : count === 1 ? 'valid cell' : 'valid cells',
  );
  say('took', duration(Math.max(0.1, ms) / 1000));
  // A condition may name a finer layer, whose cells are then the ones counted.
  const isComparable =
    scene.valid > 0 &&
    !selection.value &&
    (selection.where?.toString().match(/\b[a-z]\w*/gi) ?? []).every(
      (word) => word === layer.name || /^(and|or|not|in)$/i.test(word),
    );
  const isWhole = !isNarrowed && !selection.bbox && !selection.window && count > 0;
  const percent = isWhole ? 100 : (100 * count) / scene.valid;
  say('share', isComparable || isWhole ? (percent > 0 && percent < 0.001 ? '< 0.001%' : `${rounded(percent)}%`) : '–');
  if (!scene.bbox || layer.edges) return say('area', '–');
  say('area', area((await getJson<{ areaKm2: number }>('v1/stats', { ...selection, area: true }, signal)).areaKm2));
}
