import type { VNode } from 'preact';
import type { Tone } from '../looks.ts';
import { Scrolls } from './basics.tsx';

const NODE = { width: 204, height: 54 };
const GAP = { x: 44, y: 14 };
const HEAD = 24;
const TITLE_CHARS = 25;

export type GraphNode = Record<'id' | 'name' | 'title' | 'note', string> & {
  tone: Tone;
  level: number;
  after: string[];
};
type Placed = GraphNode & { row: number; x: number; y: number };

function shorten(text: string, most: number): string {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : text;
}

/** A node sits level with the first one that it follows, where there is room, which keeps chains straight. */
function place(nodes: GraphNode[], levels: number[]): Map<string, Placed> {
  const places = new Map<string, Placed>();
  const wish = ({ after }: GraphNode) =>
    Math.min(...after.map((id) => places.get(id)?.row ?? nodes.length), nodes.length);
  for (const [column, level] of levels.entries()) {
    let free = 0;
    for (const node of nodes.filter((one) => one.level === level).sort((a, b) => wish(a) - wish(b))) {
      const row = wish(node) < nodes.length ? Math.max(free, wish(node)) : free;
      free = row + 1;
      places.set(node.id, {
        ...node,
        row,
        x: 1 + column * (NODE.width + GAP.x),
        y: HEAD + row * (NODE.height + GAP.y),
      });
    }
  }
  return places;
}

function edge(from: Placed | undefined, to: Placed): VNode | null {
  if (!from) return null;
  const [x1, y1, x2, y2] = [from.x + NODE.width, from.y + NODE.height / 2, to.x - 2, to.y + NODE.height / 2];
  const [bend, middle] = [x2 - GAP.x + 2, x2 - GAP.x / 2];
  const curve = `M${x1} ${y1}H${bend}C${middle} ${y1} ${middle - 4} ${y2} ${x2} ${y2}`;
  return <path class="edge" d={`${curve}m-5 -4l5 4l-5 4`} />;
}

function box({ id, name, title, note, tone, x, y }: Placed): VNode {
  return (
    <svg key={id} class={`node ${tone}`} x={x - 1} y={y - 1} width={NODE.width + 2} height={NODE.height + 2}>
      <title>{`${name} ${title}: ${note}`}</title>
      <rect x="1" y="1" width={NODE.width} height={NODE.height} rx="8" />
      <text x="13" y="22" class="name">
        {shorten(name, note ? 12 : TITLE_CHARS)}
      </text>
      <text x={NODE.width - 11} y="22" class="note">
        {note}
      </text>
      <text x="13" y="41">
        {shorten(title, TITLE_CHARS)}
      </text>
    </svg>
  );
}

/** Draws one column for each level. */
export function Graph({ label, levelName, nodes }: { label: string; levelName: string; nodes: GraphNode[] }): VNode {
  const levels = [...new Set(nodes.map(({ level }) => level))].sort((a, b) => a - b);
  const places = place(nodes, levels);
  const placed = [...places.values()];
  const width = levels.length * (NODE.width + GAP.x) - GAP.x + 2;
  return (
    <Scrolls class="scrolls padded" label={label}>
      <svg class="graph" width={width} height={Math.max(...placed.map(({ y }) => y)) + NODE.height + 2}>
        <title>{label}</title>
        {levels.map((level, column) => (
          <text class="level" x={2 + column * (NODE.width + GAP.x)} y="12">{`${levelName} ${level}`}</text>
        ))}
        {placed.flatMap((node) => node.after.map((other) => edge(places.get(other), node)))}
        {placed.map(box)}
      </svg>
    </Scrolls>
  );
}
