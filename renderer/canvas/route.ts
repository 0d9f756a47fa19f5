// The way that an edge takes, in straight runs with rounded corners, around the nodes between its ends.
import { type Box, COLUMN_GAP } from './layout';

export interface Point {
  readonly x: number;
  readonly y: number;
}

const CORNER_RADIUS = 10;
const CLEARANCE = 14;

/** The first height from `y` down at which a run between two x meets no box. */
function clearHeight(boxes: readonly Box[], [left, right]: readonly [number, number], y: number): number {
  const blocker = boxes.find(
    (box) => box.x < right && box.x + box.width > left && y > box.y - CLEARANCE && y < box.y + box.height + CLEARANCE,
  );
  return blocker ? clearHeight(boxes, [left, right], blocker.y + blocker.height + CLEARANCE) : y;
}

/** From the right side of one node to the left side of another. */
export function sideRoute(from: Point, to: Point, boxes: readonly Box[]): Point[] {
  const [out, back] = [from.x + COLUMN_GAP / 2, to.x - COLUMN_GAP / 2];
  if (to.x > from.x && back - out < COLUMN_GAP) {
    const middle = (from.x + to.x) / 2;
    return [from, { x: middle, y: from.y }, { x: middle, y: to.y }, to];
  }
  const y = clearHeight(boxes, [Math.min(out, back), Math.max(out, back)], from.y);
  return [from, { x: out, y: from.y }, { x: out, y }, { x: back, y }, { x: back, y: to.y }, to];
}

/** From a hop to the top of its table: straight down, or around the other hops that write it. */
export function downRoute(hop: Box, table: Box, boxes: readonly Box[]): Point[] {
  const from = { x: hop.x + hop.width / 2, y: hop.y + hop.height };
  const to = { x: table.x + table.width / 2, y: table.y };
  const isBlocked = boxes.some(({ x, y, width }) => y > from.y && y < to.y && x < from.x && x + width > from.x);
  if (!isBlocked) {
    const middle = (from.y + to.y) / 2;
    return [from, { x: from.x, y: middle }, { x: to.x, y: middle }, to];
  }
  const side = { x: hop.x + hop.width, y: hop.y + hop.height / 2 };
  const [x, y, inlet] = [side.x + CORNER_RADIUS, to.y - CLEARANCE, to.x + table.width / 4];
  return [side, { x, y: side.y }, { x, y }, { x: inlet, y }, { x: inlet, y: to.y }];
}

function distance(from: Point, to: Point): number {
  return Math.hypot(to.x - from.x, to.y - from.y);
}

export function roundedPath(route: readonly Point[]): string {
  const points = route.filter((point, index) => distance(point, route[index - 1] ?? { x: Infinity, y: 0 }) > 0.01);
  return points
    .map((point, index) => {
      const [before, after] = [points[index - 1], points[index + 1]];
      if (!before || !after) return `${before ? 'L' : 'M'}${point.x},${point.y}`;
      const radius = Math.min(CORNER_RADIUS, distance(before, point) / 2, distance(point, after) / 2);
      const toward = (other: Point): string => {
        const share = radius / distance(point, other);
        return `${point.x + (other.x - point.x) * share},${point.y + (other.y - point.y) * share}`;
      };
      return `L${toward(before)} Q${point.x},${point.y} ${toward(after)}`;
    })
    .join(' ');
}
