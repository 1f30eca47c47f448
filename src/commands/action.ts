import type { z } from 'zod';
import type { Services } from '../engine/services.ts';

export interface ActionContext extends Services {
  /**
   * Makes sure that a runner will take this issue's jobs. A server has one anyway; the CLI starts one.
   * Without an id it only checks that it could, so that nothing is stored for work that cannot run.
   */
  attend(issueId?: string): Promise<void>;
}

/** One thing that an operator can do. The CLI, the MCP tools and the HTTP API are derived from these. */
export interface Action<Input extends z.ZodObject = z.ZodObject, Output = unknown> {
  summary: string;
  input: Input;
  /** `delete` asks for confirmation. */
  effect: 'read' | 'write' | 'delete';
  /** The inputs that the CLI takes as arguments, in order. The others become flags. */
  operands?: string[];
  /** The output must survive JSON, or be a stream of bytes. */
  run(context: ActionContext, input: z.output<Input>): Promise<Output>;
}

export function defineAction<Input extends z.ZodObject, Output>(action: Action<Input, Output>): Action<Input, Output> {
  return action;
}

export const OPERATOR = { actor: 'operator' };
