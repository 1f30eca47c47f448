export interface Attachment {
  name: string;
  data: string | Uint8Array;
}

export interface Prompt {
  /** Added to the CLI's own system prompt. It is the same for every turn of a conversation, so that it stays cached. */
  system: string;
  text: string;
  /** The text refers to them by name. Their paths are added when the agent starts. */
  attachments: Attachment[];
}

/** A piece of a prompt. One that is null or empty is left out. */
export type Part = string | null | Omit<Prompt, 'system'>;

export function joined(parts: Part[]): Omit<Prompt, 'system'> {
  const pieces = parts.flatMap((part) => (typeof part === 'string' ? { text: part, attachments: [] } : (part ?? [])));
  return {
    text: pieces.flatMap(({ text }) => text || []).join('\n\n'),
    attachments: pieces.flatMap(({ attachments }) => attachments),
  };
}

export function section(title: string, ...parts: Part[]): Part {
  return joined([`# ${title}`, ...parts]);
}

export function bullets(items: (string | null)[]): string {
  return items.flatMap((item) => (item ? `- ${item}` : [])).join('\n');
}

export function compose(system: string, ...parts: Part[]): Prompt {
  return { system, ...joined(parts) };
}
