/**
 * The paper's baseline: a depth-first builder over cells, then a breadth-first copy. `binAt(col, row)` is -1 where
 * there is no valid cell. Nodes live in typed arrays, so that the comparison is not one with the garbage collector.
 */
export function recursiveTree(side, binAt) {
  const room = Math.ceil((4 * side * side) / 3);
  const bins = new Uint16Array(room);
  const children = new Int32Array(room);
  let used = 1;

  function build(node, col, row, size) {
    if (size === 1) {
      const bin = binAt(col, row);
      bins[node] = bin < 0 ? 255 : bin * 257;
      children[node] = -1;
      return;
    }
    const first = used;
    const half = size >> 1;
    used += 4;
    let low = 255;
    let high = 0;
    for (let i = 0; i < 4; i++) {
      build(first + i, col + (i & 1) * half, row + (i >> 1) * half, half);
      low = Math.min(low, bins[first + i] & 255);
      high = Math.max(high, bins[first + i] >> 8);
    }
    bins[node] = low | (high << 8);
    children[node] = low < high ? first : -1;
    if (low >= high) used = first;
  }
  build(0, 0, 0, side);

  const tree = { minB: new Uint8Array(used), maxB: new Uint8Array(used), firstChild: new Int32Array(used) };
  const queue = new Int32Array(used);
  for (let at = 0, end = 1; at < end; at++) {
    const node = queue[at];
    tree.minB[at] = bins[node] & 255;
    tree.maxB[at] = bins[node] >> 8;
    tree.firstChild[at] = children[node] < 0 ? -1 : end;
    if (children[node] >= 0) for (let i = 0; i < 4; i++) queue[end++] = children[node] + i;
  }
  return tree;
}
