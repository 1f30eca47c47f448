import { z } from 'zod';

const Amount = z.number().nonnegative();
const Count = Amount.catch(0);

const Tokens = z.object({
  input_tokens: Count,
  cache_creation_input_tokens: Count,
  cache_read_input_tokens: Count,
  output_tokens: Count,
});
export type Tokens = z.infer<typeof Tokens>;

const Text = z.object({ type: z.string(), text: z.string().optional() });
const Block = Text.extend({
  name: z.string().optional(),
  input: z.record(z.string(), z.unknown()).optional().catch(undefined),
  content: z
    .union([z.string(), z.array(Text)])
    .optional()
    .catch(undefined),
});
export type Block = z.infer<typeof Block>;

const ModelUsage = z.object({
  costUSD: Count,
  inputTokens: Count,
  cacheCreationInputTokens: Count,
  cacheReadInputTokens: Count,
  outputTokens: Count,
});

const ResultLine = z.object({
  type: z.literal('result'),
  subtype: z.string(),
  is_error: z.boolean(),
  result: z.string().catch(''),
  errors: z.array(z.string()).catch([]),
  api_error_status: z.number().nullable().catch(null),
  terminal_reason: z.string().nullable().catch(null),
  structured_output: z.unknown().optional(),
  /** Of the whole conversation, earlier runs included. */
  total_cost_usd: Count,
  model_usage_since_last_result: z.record(z.string(), ModelUsage).optional().catch(undefined),
});
export type ResultLine = z.infer<typeof ResultLine>;

const StreamLine = z.discriminatedUnion('type', [
  ResultLine,
  z.object({ type: z.enum(['assistant', 'user']), message: z.object({ content: z.array(Block) }) }),
  z.object({
    type: z.literal('stream_event'),
    event: z.discriminatedUnion('type', [
      z.object({ type: z.literal('message_start'), message: z.object({ usage: Tokens }) }),
      z.object({ type: z.literal('message_delta'), usage: Tokens }),
    ]),
  }),
  z.object({
    type: z.literal('system'),
    subtype: z.string(),
    attempt: Count,
    error_status: z.number().nullable().catch(null),
    compact_error: z.string().optional(),
    compact_metadata: z.object({ post_tokens: Count }).optional(),
  }),
]);
export type StreamLine = z.infer<typeof StreamLine>;

/** Null for whatever Swell has no use for: the CLI has many kinds of line, and adds more. */
export function parseLine(text: string): StreamLine | null {
  try {
    return StreamLine.safeParse(JSON.parse(text)).data ?? null;
  } catch {
    return null;
  }
}
