import { styleText } from 'node:util';

const styled = (style: 'bold' | 'dim', text: string) => (process.stdout.isTTY ? styleText(style, text) : text);

export const chapter = (text: string) => console.log(`\n${styled('bold', `▸ ${text}`)}`);
export const note = (text: string) => console.log(`  ${text}`);

/** Shows Markdown without what only a browser can: markers, diagrams and folded parts. */
export function quote(markdown: string) {
  const text = markdown
    .replace(/<!--.*?-->|```mermaid.*?```|<details>.*?<\/details>|<\/?sub>/gs, '')
    .replace(/\n{3,}/g, '\n\n')
    .trim();
  for (const line of text.split('\n')) note(`${styled('dim', '│')} ${line}`);
}
