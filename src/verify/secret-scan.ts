import { posix } from 'node:path';
import type { SecretLintRuleContext, SecretLintRuleCreator, SecretLintSourceCode } from '@secretlint/types';
import type { PathTest } from '../domain/path-matcher.ts';
import type { ChangedLines } from '../git/changed-lines.ts';
import type { Secrets } from '../settings/secrets.ts';

/** A login for this machine or for a reserved name, as tests and manuals have them, opens nothing. */
const SAMPLE_URL =
  /^[\w+:]+:\/\/[^\s@/]+@(localhost|127\.0\.0\.1|([\w-]+\.)*example\.(com|org|net)|[\w.-]+\.(test|example|invalid))(?![\w.@-])/;

/** A password that repeats the user's name, or is a placeholder, keeps nothing secret. */
const SAMPLE_LOGIN =
  /^[\w+:]+:\/\/(?<user>[^\s:@/]*):(?:\k<user>|(?:my|db|test|dev)?[_-]?(?:pass(?:word|wd)?|secret)|postgres|mysql|root|admin|guest|test|example|change_?me)@/i;

/** Where a credential's shape is no reason to refuse. A value that Swell knows is refused there too. */
interface Exemptions {
  isAllowed: PathTest;
  mayHoldTestKeys: PathTest;
}

export interface FoundSecret {
  path: string;
  line: number;
  /** Never the secret itself. */
  kind: string;
}

/** The first secret among each file's added lines. */
export async function findSecrets(
  files: ChangedLines[],
  secrets: Secrets,
  { isAllowed, mayHoldTestKeys }: Exemptions,
): Promise<FoundSecret[]> {
  const { rules } = await import('@secretlint/secretlint-rule-preset-recommend');
  // The preset's one filter obeys `secretlint-disable` comments, which the author of a patch could add.
  const scanners = rules.filter((rule) => rule.meta.type === 'scanner');
  const found: FoundSecret[] = [];
  for (const { path, added } of files) {
    // Without its NULs, UTF-16 reads as ASCII.
    const lines = added.map(({ text }) => text.replaceAll('\0', '').replace(/\r$/, ''));
    const content = lines.join('\n');
    if (secrets.foundIn(content) || secrets.foundIn(path)) {
      const line = added[lines.findIndex((text) => secrets.foundIn(text))] ?? added[0];
      found.push({ path, line: line?.number ?? 1, kind: "one of Swell's own credentials" });
      continue;
    }
    if (isAllowed(path)) continue;
    const applicable = mayHoldTestKeys(path)
      ? scanners.filter(({ meta }) => !meta.id.endsWith('privatekey'))
      : scanners;
    const hit = await firstHit(applicable, path, content);
    if (!hit) continue;
    const line = added[content.slice(0, hit.offset).split('\n').length - 1];
    found.push({ path, line: line?.number ?? 1, kind: `a credential (${hit.rule})` });
  }
  return found;
}

// The rules are called directly because secretlint's own runner keeps profiler entries of every call for ever.
async function firstHit(
  rules: SecretLintRuleCreator[],
  path: string,
  content: string,
): Promise<{ rule: string; offset: number } | null> {
  // Given this extension, a rule would open the path on Swell's own disk.
  const ext = posix.extname(path).replace(/^\.p12$/, '');
  const source = { content, filePath: path, ext } as SecretLintSourceCode;
  for (const rule of rules) {
    let offset: number | undefined;
    const context: SecretLintRuleContext = {
      sharedOptions: {},
      createTranslator: () => (messageId) => ({ message: '', messageId: String(messageId), data: undefined }),
      report: ({ range }) => {
        const found = content.slice(range[0], range[0] + 500);
        if (!SAMPLE_URL.test(found) && !SAMPLE_LOGIN.test(found)) offset ??= range[0];
      },
      ignore: () => {},
    };
    await rule.create(context, {}).file?.(source);
    if (offset !== undefined) return { rule: rule.meta.id.replace(/^.*secretlint-rule-/, ''), offset };
  }
  return null;
}
