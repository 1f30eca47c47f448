import { expect, test } from 'vitest';
import { readEvalCases } from '../../src/plan-files/read-plan-file.ts';

const read = (text: string | Buffer, path = 'cases.yml') => readEvalCases(Buffer.from(text), path, () => {});
const CASE = { id: '7', base: '1234567', issue: 'Fix it', test: 'true', files: {} };
const YAML = '- id: 7\n  base: 1234567\n  issue: Fix it\n  test: true\n';
const JSON_CASE = '{"id": 7, "base": 1234567, "issue": "Fix it", "test": "true"}';

test.each([
  ['cases.yml', YAML],
  ['cases.yml', YAML.replace(/(?<!Fix) /g, '\u00A0')],
  ['cases.yml', `\`\`\`yaml\ncases:\n${YAML}\`\`\`\n`],
  ['cases.yml', Buffer.from(`\uFEFF${YAML.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['cases.json', `// by hand\n[${JSON_CASE},]`],
  ['cases.jsonl', JSON_CASE],
])('%s reads the same however it is saved (%#)', async (path, text) => {
  expect(await read(text, path)).toEqual([CASE]);
});

test.each(['0123456', '12e4567', '1234e56', '1234567890123456789012345678901234567890'])(
  'the commit %s stays as it is written',
  async (base) => expect(await read(YAML.replace('1234567', base))).toEqual([{ ...CASE, base }]),
);

test.each([
  ['', 'cases.yml:1: it holds no cases'],
  [`${YAML}- { id: 8, base: a, issue: b }`, 'cases.yml:5: cases[1].test is missing. Add it.'],
  [`${YAML}  file: {}`, 'cases.yml:5: unknown key "file". Did you mean "files"?'],
  [`${YAML}  owner: Ann`, 'cases.yml:5: unknown key "owner". The keys here are: id, base'],
  [`${YAML}  files:\n    ../a.js: x`, /^cases.yml:6: .* must be a path inside the repository/],
])('a mistake is named with its line (%#)', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});
