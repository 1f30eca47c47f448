import type { Finding, Findings } from '../../../schemas/workflows.ts';
import { bullets, count, folded, paragraphs, table } from '../../render/layout.ts';
import { block, cell, codeCell, fenced, inline } from '../../render/text.ts';
import type { ReportView } from '../workflow.ts';

/** Holds nothing but Swell's own words and the labels of issues. */
function fateOf({ status, filedAs, duplicates }: Finding): string {
  if (status === 'open') return duplicates.length > 0 ? `may be the same as ${duplicates.join(', ')}` : '';
  return status === 'filed' ? `filed as ${filedAs}` : status;
}

function findingsTable(findings: Finding[]): string {
  const rows = findings.map((finding) => [
    String(finding.number),
    finding.severity,
    cell(finding.title),
    codeCell(`${finding.path}:${finding.line}`),
    finding.perspectives.join(', '),
    fateOf(finding),
  ]);
  return table(['No.', 'Severity', 'Finding', 'Where', 'Perspectives', 'Status'], rows);
}

function findingDetails(findings: Finding[]): string {
  const details = findings.map(({ number, title, quote, description, remarks }) =>
    paragraphs(
      `**${number}. ${inline(title)}**`,
      fenced(quote),
      block(description, 600),
      bullets(remarks.map((remark) => inline(remark, 200))),
    ),
  );
  return folded('The code and the reasons', paragraphs(...details));
}

function findingLines(finding: Finding): string[] {
  const { number, severity, title, path, line, perspectives, quote, description } = finding;
  const details = [
    [`${path}:${line}`, perspectives.join(', '), fateOf(finding)].filter(Boolean).join(' · '),
    ...quote.split('\n').map((code) => `| ${code}`),
    ...description.split('\n').filter(Boolean),
  ];
  return [`${String(number).padStart(3)}. [${severity}] ${title}`, ...details.map((detail) => `     ${detail}`)];
}

export const findingsView: ReportView<Findings> = {
  summary({ findings }) {
    if (findings.length === 0) return 'Found nothing to file.';
    const settled = (['filed', 'dismissed'] as const).flatMap((status) => {
      const amount = findings.filter((finding) => finding.status === status).length;
      return amount > 0 ? `, ${amount} ${status}` : [];
    });
    return `${count(findings.length, 'finding')}${settled.join('')}.`;
  },
  nextStep: ({ findings }) =>
    findings.some(({ status }) => status === 'open')
      ? '`/swell approve 1 3-5` files those findings as issues, and `/swell approve all` every new one. `/swell dismiss 2` keeps one from coming back.'
      : '',
  markdown: ({ findings }, notes) => paragraphs(findingsTable(findings), notes, findingDetails(findings)),
  table: ({ findings }) => ({
    head: ['No.', 'Severity', 'Finding', 'Where', 'Status'],
    rows: findings.map((one) => [String(one.number), one.severity, one.title, `${one.path}:${one.line}`, fateOf(one)]),
  }),
  terminal: ({ findings }) => [findings.flatMap(findingLines)],
  question: 'File which findings? [such as "1 3-5" or "all"; "dismiss 2" sets one aside; N]',
  choiceFlags: '--file NUMBERS --dismiss NUMBERS',
  outcomes: ({ findings }) =>
    findings.filter(({ status }) => status !== 'open').map((one) => `Finding ${one.number} is ${fateOf(one)}.`),
  json: ({ findings }) => ({ findings: findings.map(({ filedAs, ...rest }) => ({ ...rest, filed_as: filedAs })) }),
  entries: ({ findings }) =>
    findings.map(({ number, severity, status, path, line, title }) => {
      return { choice: String(number), level: severity, status, path, line, text: title };
    }),
};
