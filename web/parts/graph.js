import { html } from '../html.js';

const NODE = { width: 204, height: 54 };
const GAP = { x: 44, y: 14 };
const HEAD = 24;
const TITLE_CHARS = 27;

function shorten(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : text;
}

/** A node sits level with the first one that it follows, where there is room, which keeps chains straight. */
function place(nodes, levels) {
  const places = new Map();
  for (const [column, level] of levels.entries()) {
    const wish = ({ after }) => Math.min(...after.map((id) => places.get(id)?.row ?? nodes.length), nodes.length);
    let free = 0;
    for (const node of nodes.filter((one) => one.level === level).sort((a, b) => wish(a) - wish(b))) {
      const row = wish(node) < nodes.length ? Math.max(free, wish(node)) : free;
      free = row + 1;
      places.set(node.id, { row, x: 1 + column * (NODE.width + GAP.x), y: HEAD + row * (NODE.height + GAP.y) });
    }
  }
  return places;
}

function Edge({ from, to }) {
  const [x1, y1, x2, y2] = [from.x + NODE.width, from.y + NODE.height / 2, to.x - 2, to.y + NODE.height / 2];
  const [bend, middle] = [x2 - GAP.x + 2, x2 - GAP.x / 2];
  return html`<path class="edge" d="M${x1} ${y1}H${bend}C${middle} ${y1} ${middle - 4} ${y2} ${x2} ${y2}m-5 -4l5 4l-5 4" />`;
}

function Node({ node, at }) {
  return html`
    <svg class="node ${node.tone}" x=${at.x - 1} y=${at.y - 1} width=${NODE.width + 2} height=${NODE.height + 2}>
      <title>${node.name} ${node.title}: ${node.note}</title>
      <rect x="1" y="1" width=${NODE.width} height=${NODE.height} rx="8" />
      <text x="13" y="22" class="name">${shorten(node.name, node.note ? 12 : TITLE_CHARS)}</text>
      <text x=${NODE.width - 11} y="22" class="note">${node.note}</text>
      <text x="13" y="41">${shorten(node.title, TITLE_CHARS)}</text>
    </svg>`;
}

/** Draws nodes of `{ id, name, title, note, tone, level, after }` in one column for each level. */
export function Graph({ label, levelName, nodes }) {
  const levels = [...new Set(nodes.map(({ level }) => level))].sort((a, b) => a - b);
  const places = place(nodes, levels);
  const width = levels.length * (NODE.width + GAP.x) - GAP.x + 2;
  const height = Math.max(...[...places.values()].map(({ y }) => y)) + NODE.height + 2;
  const edges = nodes.flatMap(({ id, after }) =>
    after.filter((other) => places.has(other)).map((other) => ({ from: places.get(other), to: places.get(id) })),
  );
  return html`
    <div class="scrolls padded" tabindex="0" role="region" aria-label=${label}>
      <svg class="graph" width=${width} height=${height}>
        ${levels.map(
          (level, column) =>
            html`<text class="level" x=${2 + column * (NODE.width + GAP.x)} y="12">${levelName} ${level}</text>`,
        )}
        ${edges.map((edge) => html`<${Edge} ...${edge} />`)}
        ${nodes.map((node) => html`<${Node} key=${node.id} node=${node} at=${places.get(node.id)} />`)}
      </svg>
    </div>`;
}
