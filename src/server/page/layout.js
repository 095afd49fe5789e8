// Places a graph as a forest: the general on the left, and what gives it facts to its right.

/**
 * @typedef {{width: number, isRoot: boolean}} Item
 * @typedef {{from: number, to: number, hierarchy: boolean}} Edge
 * @typedef {{x: number, y: number, width: number}} Box
 */

export const NODE_HEIGHT = 26;
const ROW = 38;
const GAP = 64;

/**
 * Each item hangs under one of those that it feeds, a superclass if it has one. Items with no edge get no box.
 * @param {Item[]} items
 * @param {Edge[]} edges
 * @returns {{boxes: Map<number, Box>, width: number, height: number}}
 */
export function layout(items, edges) {
  /** @type {Map<number, number>} */
  const parents = new Map();
  /** @type {(item: number) => number[]} */
  const ancestry = (item) => {
    const parent = parents.get(item);
    return parent === undefined ? [item] : [item, ...ancestry(parent)];
  };
  // A cycle is cut at its last edge, so the edges that leave a wanted root come last.
  /** @type {(edge: Edge) => number} */
  const rank = (edge) => 2 * Number(items[edge.from]?.isRoot) + Number(!edge.hierarchy);
  for (const { from, to } of [...edges].sort((a, b) => rank(a) - rank(b))) {
    if (!parents.has(from) && !ancestry(to).includes(from)) parents.set(from, to);
  }

  const linked = [...items.keys()].filter((item) => edges.some(({ from, to }) => from === item || to === item));
  /** @type {number[]} */
  const widths = [];
  for (const item of linked) {
    const depth = ancestry(item).length - 1;
    widths[depth] = Math.max(widths[depth] ?? 0, items[item]?.width ?? 0);
  }

  /** @type {Map<number, Box>} */
  const boxes = new Map();
  let rows = 0;
  /** @type {(item: number, depth: number, x: number) => number} */
  const place = (item, depth, x) => {
    const box = { x, y: 0, width: widths[depth] ?? 0 };
    // Set before its children are, so that the keyboard walks the tree from the top.
    boxes.set(item, box);
    const children = linked.filter((child) => parents.get(child) === item);
    const heights = children.map((child) => place(child, depth + 1, x + box.width + GAP));
    box.y = heights.length > 0 ? (Math.min(...heights) + Math.max(...heights)) / 2 : ROW * rows++;
    return box.y;
  };
  for (const root of linked.filter((item) => !parents.has(item))) {
    place(root, 0, 0);
    rows += 0.3;
  }
  const width = widths.reduce((sum, own) => sum + own + GAP, -GAP);
  return { boxes, width: Math.max(0, width), height: Math.max(0, (rows - 1.3) * ROW + NODE_HEIGHT) };
}

/**
 * The curve from one box to the one that it feeds, as SVG's path data.
 * @param {Box} from
 * @param {Box} to
 */
export function curve(from, to) {
  const [y1, y2] = [from.y + NODE_HEIGHT / 2, to.y + NODE_HEIGHT / 2];
  const x2 = from.x >= to.x ? to.x + to.width + 5 : to.x - 5;
  const x1 = from.x > to.x ? from.x : from.x + from.width;
  // Within one column, it bows out to the right.
  const [bend1, bend2] = from.x === to.x ? [x1 + GAP * 0.7, x2 + GAP * 0.7] : [(x1 + x2) / 2, (x1 + x2) / 2];
  return `M${x1},${y1} C${bend1},${y1} ${bend2},${y2} ${x2},${y2}`;
}
