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
