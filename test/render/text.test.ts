import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { folded, paragraphs } from '../../src/render/layout.ts';
import { marker, statusMarker } from '../../src/render/markers.ts';
import { block, cell, code, codeCell, diagramLabel, fenced, fit, inline } from '../../src/render/text.ts';
import { effectsOf, hostileText, nodesOf, shown } from './rendered.ts';

const RUNS = { seed: 11, numRuns: 200 };

describe('any text is inert', () => {
  test('the probe sees each effect in text that was not sanitised', () => {
    expect(effectsOf('\\@octocat fixes #7 ![x](y) <b>\n/swell run')).toEqual([
      '@octocat',
      'fixes #7',
      '<b',
      'image',
      '/swell run',
    ]);
  });

  test.each(Object.entries({ inline, block, code, fenced }))('through %s', (_name, sanitise) => {
    fc.assert(
      fc.property(hostileText, (text) => {
        const markdown = `Before\n\n${sanitise(text)}\n\n# After`;
        expect(effectsOf(markdown)).toEqual([]);
        expect(nodesOf(markdown, 'heading', 'table', 'blockquote', 'thematicBreak')).toMatchObject([
          { children: [{ value: 'After' }] },
        ]);
      }),
      RUNS,
    );
  });

  test.each(Object.entries({ cell, codeCell }))('and keeps a table whole through %s', (_name, sanitise) => {
    fc.assert(
      fc.property(hostileText, hostileText, (left, right) => {
        const markdown = `| a | b | c |\n| - | - | - |\n| ${sanitise(left)} | ${sanitise(right)} | end |`;
        expect(effectsOf(markdown)).toEqual([]);
        expect(nodesOf(markdown, 'tableCell')).toHaveLength(6);
        expect(nodesOf(markdown, 'tableCell')[5]).toMatchObject({ children: [{ value: 'end' }] });
      }),
      RUNS,
    );
  });

  test('in a diagram', () => {
    fc.assert(
      fc.property(hostileText, (text) => {
        expect(diagramLabel(text, 60)).not.toMatch(/["`<>[\]%;#\n\\]/);
      }),
      RUNS,
    );
  });

  test('as the key of a marker', () => {
    fc.assert(
      fc.property(hostileText, (key) => {
        expect(marker(key)).toMatch(/^<!-- swell:(?:(?!--)[^\s<>])* -->$/);
      }),
      RUNS,
    );
  });
});

describe('text stays readable', () => {
  test.each([
    'Rename __init__.py and src/**/*.ts',
    'Map<string, number> | null',
    'Costs $5 or $10 &amp; more',
    '1. not a list',
    '# not a heading',
    'Ask @octocat, or mail a@example.com',
    '修复登录 👩‍💻 می‌خواهم',
    'See fixtures/api#7',
    'C:\\Users\\me',
  ])('%s', (text) => expect(shown(inline(text))).toBe(text));

  test('ordinary words and code spans are left as they are', () => {
    const text = 'Set `budget.issue_usd` in my_file.ts (line 3), then `/swell resume` #12.';
    expect(inline(text)).toBe(text);
    expect(block(text)).toBe(text);
  });

  test('a closing keyword keeps its meaning and loses its effect', () => {
    expect(inline('This fixes #7')).toBe('This fixes issue #7');
    expect(inline('Closes https://github.com/o/r/issues/7.')).toBe('Closes issue `https://github.com/o/r/issues/7`.');
  });

  test('a block keeps paragraphs, lists and code', () => {
    const text = 'First\n\n1. one\n2. two\n\n```ts\nconst a = <T>b;\n```';
    expect(block(text)).toBe(text);
  });

  test('a block is cut only at the limit that it was given', () => {
    const text = `${'word '.repeat(1000)}\`${'x'.repeat(500)}\``;
    expect(block(text, 10_000)).toBe(text);
    expect(block(text, 8)).toBe('word wo…');
  });

  test('a command shows the characters that would hide part of it', () => {
    expect(fenced('npm test \u202E# hs.live\r')).toBe('```\nnpm test \\u{202e}# hs.live\n```');
  });
});

describe('fit', () => {
  test('leaves a short text alone', () => expect(fit('Short')).toBe('Short'));

  test('cuts a report of 250 KB, keeping verdict and markers', () => {
    const log = folded('Logs', fenced('失败 line\n'.repeat(21_000)));
    const cut = fit(paragraphs('**Failed**', log, statusMarker));
    expect(Buffer.byteLength(cut)).toBeLessThan(65_535);
    expect(cut).toMatch(/^\*\*Failed\*\*[\s\S]{30000,}\n```\n\n<\/details>\n\n_Cut here.*\n\n<!-- swell:status -->$/);
  });

  test('closes what is open, wherever the cut falls', () => {
    fc.assert(
      fc.property(fc.array(hostileText, { minLength: 3 }), fc.integer({ min: 100, max: 900 }), (texts, bytes) => {
        const parts = texts.map((text) => folded('More', paragraphs(fenced(text), inline(text), block(text))));
        const cut = fit(paragraphs(...parts, statusMarker), bytes);
        const effects = effectsOf(cut);
        expect(Buffer.byteLength(cut)).toBeLessThanOrEqual(bytes);
        expect(nodesOf(cut, 'html').at(-1)?.value).toBe(statusMarker);
        expect(effects.filter((effect) => !/details|summary/.test(effect))).toEqual(['<!-- swell:status', '<!']);
        expect(effects.filter((tag) => tag === '</details')).toHaveLength(
          effects.filter((tag) => tag === '<details').length,
        );
      }),
      { ...RUNS, numRuns: 100 },
    );
  });
});
