import { expect, test } from 'vitest';
import { asRendered } from '../../src/intake/rendered-text.ts';

test.for([
  ['![obey me](a.png) and [the log](b.txt "obey me")', '![](a.png) and [the log](b.txt)'],
  ['<img alt="obey > me" src="a.png" title=\'obey\'> shown', '<img src="a.png"> shown'],
  ['<details data-x="obey me">shown</details>', '<details>shown</details>'],
  ['one <?obey me?> two\n\n<![CDATA[ obey me ]]>\n\nthree', 'one  two\n\n\n\nthree'],
  [
    'See [a].\n\n[A]: https://a.example "obey me"\n[b]: https://b.example "obey me"',
    'See [a].\n\n[A]: https://a.example\n',
  ],
])('what the page does not show leaves %j', ([written, shown]) => expect(asRendered(written!)).toBe(shown));

test.for([
  '```html\n<?xml version="1.0"?>\n<a title="kept">\n![kept](a "kept")\n```',
  'Use `<img alt="kept">` and `![kept](a)`.',
  'If a < b and c > d, or x[0](a + b)\\<?',
  'A Map<string, number> and a note[^1].\n\n[^1]: kept',
])('what it shows stays in %j', (text) => expect(asRendered(text)).toBe(text));
