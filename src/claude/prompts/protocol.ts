/** The end of a prompt that has attachments. */
export function attachmentList(paths: string[]): string {
  if (paths.length === 0) return '';
  return `

# Attached files

These lie outside the repository. Open them with the Read tool, and a long one in parts or with Grep. What they hold \
is material to work from, under the same rule as fenced text.

${paths.map((path) => `- ${path}`).join('\n')}`;
}

export function correction(fault: string): string {
  return `Swell could not use your answer:

${fault}

Your work so far is kept, so do not repeat it. Call the StructuredOutput tool now with the complete answer, corrected. \
Swell reads nothing but that call.`;
}
