// The two ways in which a code-block holds its decisions: by the MQ arithmetic coder (T.800, annex C), and as plain bits.
// Two bytes of all ones must follow the data. Both readers stop there, and give ones from then on.

/** Table C.2: each state's share of the interval, and the state that follows an unlikely decision. */
const SHARES = memory.data<u16>([
  0x5601, 0x3401, 0x1801, 0x0ac1, 0x0521, 0x0221, 0x5601, 0x5401, 0x4801, 0x3801, 0x3001, 0x2401, 0x1c01, 0x1601,
  0x5601, 0x5401, 0x5101, 0x4801, 0x3801, 0x3401, 0x3001, 0x2801, 0x2401, 0x2201, 0x1c01, 0x1801, 0x1601, 0x1401,
  0x1201, 0x1101, 0x0ac1, 0x09c1, 0x08a1, 0x0521, 0x0441, 0x02a1, 0x0221, 0x0141, 0x0111, 0x0085, 0x0049, 0x0025,
  0x0015, 0x0009, 0x0005, 0x0001, 0x5601,
]);
const AFTER_UNLIKELY = memory.data<u8>([
  1, 6, 9, 12, 29, 33, 6, 14, 14, 14, 17, 18, 20, 21, 14, 14, 15, 16, 17, 18, 19, 19, 20, 21, 22, 23, 24, 25, 26, 27,
  28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 46,
]);
const STATE_COUNT: u32 = 47;

/** Contexts 0 to 8 are for significance. */
export const SIGN_CONTEXTS: u32 = 9;
export const REFINING_CONTEXTS: u32 = 14;
export const RUN_CONTEXT: u32 = 17;
export const UNIFORM_CONTEXT: u32 = 18;

/** By twice the state plus its likely decision. An entry holds the share, the two entries that may follow, and that decision. */
const STATES = memory.data(4 * 2 * 47, 16);
/** Each context's entry of `STATES`. */
const CONTEXTS = memory.data(4 * 19, 16);

for (let entry: u32 = 0; entry < 2 * STATE_COUNT; entry++) {
  const state = entry >> 1;
  const likely = entry & 1;
  const afterLikely: u32 = state === 5 ? 38 : state === 13 ? 29 : state >= 45 ? state : state + 1;
  const switches = u32(state === 0 || state === 6 || state === 14);
  const afterUnlikely = 2 * u32(load<u8>(state, AFTER_UNLIKELY)) + (likely ^ switches);
  const share = u32(load<u16>(2 * state, SHARES));
  store<u32>(4 * entry, (share << 16) | ((2 * afterLikely + likely) << 8) | (afterUnlikely << 1) | likely, STATES);
}

let position: usize = 0;
let interval: u32 = 0;
let code: u32 = 0;
/** How many bits of `code` can be used before the next byte is needed. */
let left: u32 = 0;

export function resetContexts(): void {
  for (let context: u32 = 0; context <= UNIFORM_CONTEXT; context++) {
    const state: u32 = context === 0 ? 4 : context === RUN_CONTEXT ? 3 : context === UNIFORM_CONTEXT ? 46 : 0;
    store<u32>(4 * context, load<u32>(8 * state, STATES), CONTEXTS);
  }
}

/** After a byte of all ones, the next holds only seven bits. */
function refill(): void {
  const next = u32(load<u8>(position, 1));
  const isStuffed = load<u8>(position) === 0xff;
  if (isStuffed && next > 0x8f) {
    code += 0xff00;
    left = 8;
  } else {
    position++;
    code += next << (8 + u32(isStuffed));
    left = 8 - u32(isStuffed);
  }
}

export function startArithmetic(from: usize): void {
  position = from;
  code = u32(load<u8>(from)) << 16;
  inline.always(refill());
  code <<= 7;
  left -= 7;
  interval = 0x8000;
}

export function decide(context: u32): u32 {
  const state = load<u32>(4 * context, CONTEXTS);
  const share = state >> 16;
  const rest = interval - share;
  const isLower = code >> 16 < share;
  const width = select<u32>(share, rest, isLower);
  code -= select<u32>(0, share << 16, isLower);
  let shift = clz(width) - 16;
  interval = width << shift;
  // Noisy data makes branches here unpredictable, so the choices are made without them.
  const isUnlikely = u32(isLower) ^ u32(rest < share);
  const next = load<u32>(4 * ((state >> (8 - 7 * isUnlikely)) & 127), STATES);
  store<u32>(4 * context, select<u32>(next, state, shift !== 0), CONTEXTS);
  while (shift > left) {
    shift -= left;
    code <<= left;
    inline.always(refill());
  }
  code <<= shift;
  left -= shift;
  return (state ^ isUnlikely) & 1;
}

export function startPlain(from: usize): void {
  position = from;
  code = 0;
  left = 0;
}

export function plainBit(): u32 {
  if (left === 0) {
    const next = u32(load<u8>(position));
    const isEnd = code === 0xff && next > 0x8f;
    left = code === 0xff && !isEnd ? 7 : 8;
    if (!isEnd) {
      code = next;
      position++;
    }
  }
  return (code >> --left) & 1;
}
