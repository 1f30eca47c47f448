import { posix } from 'node:path';
import type { Config } from '../../../schemas/config.ts';
import { CleanItem } from '../../../schemas/workflows.ts';
import { matchesAny } from '../../domain/paths.ts';
import { findUsers, isArtefact, isMarkdown, isWithin, type Tree } from '../shared/commit-tree.ts';
import { Places, readPage, referencesOf } from '../shared/markdown-page.ts';
import { RECENT_DAYS } from './profile.ts';

const STALE_DAYS = { debug: 3, archive: 30, other: 7 };
const BROKEN_SHARE = 0.3;
const SCRATCH =
  /(?:\.(?:orig|rej|bak|tmp|sw[op])|~)$|(?:^|\/)(?:\.DS_Store|Thumbs\.db|nohup\.out|(?:npm-debug|yarn-error)\.log)$|(?:^|\/)\.scratch(?:pad)?\//;
/** A backlog, specifications and settings are meant to last. */
const LASTING = /^\.workflow\/(?:[^/]+\.(?:json|ya?ml)$|(?:issues|specs)\/)/;
/** These describe the past, in which the files did exist. */
const HISTORY =
  /(?:^|\/)(?:(?:change(?:log|s)|history|news|release[-_]?notes)\b|(?:adrs?|decisions|vendor|node_modules)\/)/i;
const ALWAYS_KEPT = /(?:^|\/)(?:readme|index|contributing|security|licen[cs]e|code_of_conduct|claude|agents)\b[^/]*$/i;

type Found = Partial<CleanItem>;

interface Survey {
  tree: Tree;
  config: Config;
  /** In days; see `agesOf`. */
  ages: ReadonlyMap<string, number>;
  /** Only what lies within it is listed. */
  place: string;
  /** Past this many items of one kind, the search stops. */
  most: number;
}

function candidates({ tree, config, place }: Survey, test: (path: string) => boolean): string[] {
  return [...tree.files.keys()].filter(
    (path) =>
      test(path) &&
      tree.files.get(path) !== null &&
      isWithin(path, place) &&
      !matchesAny(path, config.tests) &&
      !matchesAny(path, config.protected),
  );
}

function untouched(days: number): string {
  return `untouched for ${days === Infinity ? `over ${RECENT_DAYS}` : Math.floor(days)} days`;
}

async function findUser({ tree }: Survey, name: string, own: string): Promise<string | undefined> {
  return (await findUsers(tree, name, own)).find((path) => !path.endsWith('ignore'));
}

/** A session's folder goes as a whole, and only once all of it is stale. */
async function artefacts(survey: Survey): Promise<Found[]> {
  const { tree, ages, config, place, most } = survey;
  const sessions = new Map<string, string[]>();
  for (const file of [...tree.files.keys()].filter(isArtefact)) {
    const names = file.split('/');
    const path = names.slice(0, /^WFS-/.test(names[1] ?? '') ? 2 : 3).join('/');
    if (!sessions.get(path)?.push(file)) sessions.set(path, [file]);
  }
  const items: Found[] = [];
  for (const [path, files] of sessions) {
    if (items.length > most) break;
    const area = /^\.workflow\/\.?(debug|archive)/.exec(path)?.[1];
    const days = files.reduce((least, file) => Math.min(least, ages.get(file) ?? Infinity), Infinity);
    if (days < STALE_DAYS[area === 'debug' || area === 'archive' ? area : 'other'] || !isWithin(path, place)) continue;
    if (files.some((file) => matchesAny(file, config.protected))) continue;
    const user = await findUser(survey, path, path);
    const doubt = user ? `, but ${user} mentions it` : LASTING.test(path) ? ', but it may be meant to last' : '';
    items.push({
      category: 'artefacts',
      kind: 'artefact',
      path,
      action: 'delete',
      reason: `A workflow artefact, ${untouched(days)}${doubt}`,
      risk: doubt ? 'high' : 'low',
      bytes: files.reduce((sum, file) => sum + (tree.files.get(file) ?? 0), 0),
      files: files.length,
    });
  }
  return items;
}

async function scratchFiles(survey: Survey): Promise<Found[]> {
  const items: Found[] = [];
  for (const path of candidates(survey, (each) => SCRATCH.test(each) && !isArtefact(each))) {
    if (items.length > survey.most) break;
    const days = survey.ages.get(path) ?? Infinity;
    if (days < STALE_DAYS.other || (await findUser(survey, posix.basename(path), path))) continue;
    const facts = { path, reason: `A scratch file, ${untouched(days)}`, bytes: survey.tree.files.get(path) ?? 0 };
    items.push({ category: 'artefacts', kind: 'scratch', action: 'delete', risk: 'low', ...facts });
  }
  return items;
}

async function documents(survey: Survey): Promise<Found[]> {
  const { tree, config } = survey;
  const places = new Places(tree.files.keys());
  const items: Found[] = [];
  for (const path of candidates(survey, (each) => isMarkdown(each) && !isArtefact(each) && !HISTORY.test(each))) {
    if (items.length > survey.most) break;
    const page = readPage((await tree.read(path)) ?? '');
    if (!page) continue;
    // A bare name is as likely a file that the reader is told to write, and is no reason to delete a page.
    const codeSpans = page.codeSpans.filter(({ text }) => /[/:]/.test(text));
    const references = referencesOf({ ...page, codeSpans }, path, places).filter(({ targets }) => targets[0] !== path);
    const all = new Set(references.map(({ text }) => text));
    const broken = [...new Set(references.filter(({ targets }) => targets.length === 0).map(({ text }) => text))];
    if (broken.length <= all.size * BROKEN_SHARE) continue;
    // Deleting a page that something links to would only move the breakage.
    const kept =
      ALWAYS_KEPT.test(path) ||
      matchesAny(path, config.guidelines) ||
      (await findUser(survey, posix.basename(path), path));
    items.push({
      category: 'documents',
      kind: 'document',
      path,
      action: kept ? 'modify' : 'delete',
      reason: `Broken references to files: ${broken.length} of ${all.size}, such as \`${broken[0]}\``,
      risk: kept ? 'low' : broken.length >= 3 && broken.length * 2 > all.size ? 'medium' : 'high',
      bytes: tree.files.get(path) ?? 0,
    });
  }
  return items;
}

/** What Swell finds without an agent. */
export async function findDrift(survey: Survey): Promise<CleanItem[]> {
  return CleanItem.array().parse([await artefacts(survey), await scratchFiles(survey), await documents(survey)].flat());
}
