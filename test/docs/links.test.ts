import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import GithubSlugger from 'github-slugger';
import { fromMarkdown } from 'mdast-util-from-markdown';
import { toString as textOf } from 'mdast-util-to-string';
import { visit } from 'unist-util-visit';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/settings/package-root.ts';

const MANUAL = readdirSync(packageFile('docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

/** Parsed, so that a heading or a link in an example does not count. */
function outline(page: string) {
  const slugger = new GithubSlugger();
  const anchors: string[] = [];
  const links: string[] = [];
  visit(fromMarkdown(readFileSync(packageFile(page))), (node) => {
    if (node.type === 'heading') anchors.push(slugger.slug(textOf(node)));
    if ('url' in node && !/^https?:/.test(node.url)) links.push(node.url);
  });
  return { anchors, links };
}

const PAGES = new Map(['README.md', 'CONTRIBUTING.md', ...MANUAL].map((page) => [page, outline(page)]));

test.for([...PAGES])('the links of %s lead somewhere', ([page, { links }]) => {
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    return anchor ? !PAGES.get(target)?.anchors.includes(anchor) : !existsSync(packageFile(target));
  });
  expect(broken).toEqual([]);
});

test('the README links to every page of the manual', () => {
  expect(MANUAL.filter((page) => !PAGES.get('README.md')!.links.includes(page))).toEqual([]);
});
