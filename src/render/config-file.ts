import { isDeepStrictEqual } from 'node:util';
import { type Document, isMap, isScalar, parseDocument } from 'yaml';
import type { Check, ServiceConfig } from '../../schemas/config.ts';
import { InputError, messageOf } from '../../schemas/errors.ts';
import type { Proof } from '../../schemas/init.ts';
import { decodeText, unfenced } from '../intake/decode.ts';
import { parseConfig } from '../intake/parse-config.ts';
import { clip, spelledOut } from './text.ts';

function entryOf({ command, cwd, paths, report }: Check): string | object {
  const options = { ...(cwd && { cwd }), ...(paths.length > 0 && { paths }), ...(report && { report }) };
  return Object.keys(options).length > 0 ? { run: command, ...options } : command;
}

/** A service without the keys that have their defaults. */
export function writtenService({ ready_seconds: _, env, ...rest }: ServiceConfig): object {
  return { ...rest, ...(Object.keys(env).length > 0 && { env }) };
}

function remarkOn({ name }: Check, { baseline, broken }: Proof): string[] {
  const noticed = broken.some(({ noticedBy }) => noticedBy.includes(name));
  const fails = baseline.checks.some((entry) => entry.name === name && entry.outcome === 'fails');
  return [
    ...(fails ? ['It already failed when this was written. Only what fails anew holds a change back.'] : []),
    ...(noticed ? ['It was seen to fail with source files broken on purpose.'] : []),
  ];
}

/** Sets one key. A new key gets the comment, and one that is there keeps its own. */
function put(document: Document, path: string[], value: unknown, comment: string[]): void {
  const parent = document.getIn(path.slice(0, -1), true);
  if (!isMap(parent)) throw new Error(`\`${path.slice(0, -1).join('.')}\` is not a group of \`key: value\` lines`);
  const name = path.at(-1);
  const old = parent.get(name, true);
  if (old) {
    const node = Object.assign(document.createNode(value), { comment: old.comment, commentBefore: old.commentBefore });
    if (!isDeepStrictEqual(old.toJS(document), value)) parent.set(name, node);
    return;
  }
  const key = document.createNode(name);
  key.commentBefore = comment.map((line) => ` ${spelledOut(clip(line.replace(/\s+/g, ' '), 400))}`).join('\n') || null;
  key.spaceBefore = path.length === 1 && parent.items.length > 0;
  parent.flow = false;
  parent.add(document.createPair(key, value));
}

function putGroup(document: Document, name: string, comment: string[]): void {
  if (!isMap(document.get(name, true))) put(document, [name], {}, comment);
}

function edit(document: Document, proof: Proof): void {
  const { setup, checks, env, services = {}, leftOut } = proof;
  if (setup) put(document, ['setup'], setup, ['Installs the dependencies in a fresh checkout.']);
  putGroup(document, 'checks', [
    'Swell runs these in order, on the base and on each change. `swell check` shows how they go.',
    ...leftOut.map(({ what, why }) => `Left out: ${what}: ${why}`),
  ]);
  for (const check of checks) put(document, ['checks', check.name], entryOf(check), remarkOn(check, proof));
  // The order is part of what was proved, since a check sees what earlier ones built.
  const group = document.get('checks', true);
  if (isMap(group)) {
    group.items = checks.flatMap(({ name }) => group.items.filter(({ key }) => isScalar(key) && key.value === name));
  }
  if (Object.keys(env).length > 0) putGroup(document, 'env', ['Variables for setup, the checks and the agent.']);
  for (const [name, value] of Object.entries(env)) put(document, ['env', name], value, []);
  if (Object.keys(services).length > 0) putGroup(document, 'services', ['Servers that each workspace gets, as in CI.']);
  for (const [name, service] of Object.entries(services))
    put(document, ['services', name], writtenService(service), []);
}

/** The text of `.github/swell.yml` with the proved commands, and all else kept. Null where it has them already. */
export function configWith(existing: Uint8Array | null, proof: Proof): string | null {
  const before = parseConfig(existing);
  const source = existing ? unfenced(decodeText(existing, '.github/swell.yml')).replaceAll('\u00A0', ' ') : '';
  const document: Document = parseDocument(source.replaceAll('\r\n', '\n'));
  if (!isMap(document.contents)) {
    const { commentBefore, comment } = document.contents ?? {};
    document.contents = Object.assign(document.createNode({}), { commentBefore, comment });
  }
  try {
    edit(document, proof);
    const text = document.toString({ lineWidth: 0, flowCollectionPadding: false });
    if (JSON.stringify(parseConfig(Buffer.from(text))) === JSON.stringify(before)) return null;
    return existing?.includes(0x0d) ? text.replaceAll('\n', '\r\n') : text;
  } catch (error) {
    const fix = 'Write its `setup`, `checks` and `env` without anchors and aliases, or remove them, and try again.';
    throw new InputError(`Swell cannot edit .github/swell.yml: ${messageOf(error)}. ${fix}`);
  }
}
