import type { Usage } from './request.ts';
import type { ResultLine, StreamLine, Tokens } from './stream.ts';

/** Dollars per million tokens, for a process that died before it could state its cost. Budgets must not see zero. */
const ESTIMATE = { input: 5, cacheWrite: 6.25, cacheRead: 0.5, output: 25 };

const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

/** What the stream of one CLI process has shown so far, in constant space. */
export class Tally {
  /** The CLI has opened the conversation. */
  started = false;
  result: ResultLine | null = null;
  compactError: string | null = null;
  /** Null while this process has not changed the context. */
  contextTokens: number | null = null;
  readonly #seen: Usage = { costUsd: 0, inputTokens: 0, outputTokens: 0 };

  add(line: StreamLine): void {
    if (line.type === 'result') this.result ??= line;
    else if (line.type === 'system') {
      this.started = true;
      this.compactError = line.compact_error ?? this.compactError;
      this.contextTokens = line.compact_metadata?.post_tokens ?? this.contextTokens;
    } else if (line.type === 'stream_event') {
      if (line.event.type === 'message_start') this.#addInput(line.event.message.usage);
      else this.#addOutput(line.event.usage.output_tokens);
    }
  }

  /** Of this process alone. `costBefore` is the conversation's total when it began. */
  usage(costBefore: number): Usage {
    if (!this.result) return { ...this.#seen };
    const { model_usage_since_last_result: byModel, total_cost_usd: total } = this.result;
    if (!byModel) return { ...this.#seen, costUsd: Math.max(0, total - costBefore) };
    const models = Object.values(byModel);
    return {
      costUsd: sum(models.map((model) => model.costUSD)),
      inputTokens: sum(
        models.flatMap((model) => [model.inputTokens, model.cacheCreationInputTokens, model.cacheReadInputTokens]),
      ),
      outputTokens: sum(models.map((model) => model.outputTokens)),
    };
  }

  #addInput(tokens: Tokens): void {
    const { input_tokens: fresh, cache_creation_input_tokens: written, cache_read_input_tokens: read } = tokens;
    this.contextTokens = fresh + written + read;
    this.#seen.inputTokens += this.contextTokens;
    this.#seen.costUsd += (fresh * ESTIMATE.input + written * ESTIMATE.cacheWrite + read * ESTIMATE.cacheRead) / 1e6;
  }

  #addOutput(tokens: number): void {
    this.contextTokens = (this.contextTokens ?? 0) + tokens;
    this.#seen.outputTokens += tokens;
    this.#seen.costUsd += (tokens * ESTIMATE.output) / 1e6;
  }
}
