export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median milliseconds of `work` over several runs, after some that warm it up. */
export async function time(work, { runs = 7, warmUp = 1 } = {}) {
  const times = [];
  for (let run = -warmUp; run < runs; run++) {
    const start = performance.now();
    await work();
    if (run >= 0) times.push(performance.now() - start);
  }
  return median(times);
}

/** The median of what each timer returns. They take turns, because a shared machine's speed drifts within seconds. */
export async function inTurn(timers, rounds = 7) {
  const times = timers.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, timer] of timers.entries()) times[i].push(await timer());
  }
  return times.map(median);
}

/** A timer for `inTurn`. */
export const timer =
  (work, options = { runs: 1, warmUp: 0 }) =>
  () =>
    time(work, options);

const round = (value) => Number(value.toPrecision(3)).toLocaleString('en');
const verdict = (met, target) => (target === undefined ? '' : ` (target ${target}: ${met ? 'met' : 'MISSED'})`);

/** Prints how many times faster than a peer we are. */
export function faster(work, ours, peerName, peer, target) {
  const ratio = peer / ours;
  console.log(
    `${work}: ${round(ours)} ms; ${peerName}: ${round(peer)} ms; ${round(ratio)}x faster${verdict(ratio >= target, target)}`,
  );
}

/** Prints how many times a floor's time we take. */
export function within(work, ours, floorName, floor, target) {
  const ratio = ours / floor;
  console.log(
    `${work}: ${round(ours)} ms; ${floorName}: ${round(floor)} ms; within ${round(ratio)}x${verdict(ratio <= target, target)}`,
  );
}

/** Prints a figure, against an upper limit if there is one. */
export function figure(name, value, unit, limit) {
  console.log(`${name}: ${round(value)} ${unit}${verdict(value <= limit, limit)}`);
}

export function skipped(work, reason) {
  console.log(`${work}: skipped, needs ${reason}`);
}

/** Runs the parts that the command line names, or all. */
export async function runParts(parts) {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) await parts[name]();
}
