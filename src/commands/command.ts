import type { z } from 'zod';
import type { Settings } from '../../schemas/settings.ts';
import type { Context } from '../engine/deliveries/context.ts';
import type { Subject } from '../engine/deliveries/delivery.ts';
import type { ThreadChoice } from '../engine/deliveries/threads.ts';
import type { Services } from '../engine/services.ts';
import type { Terminal } from './terminal.ts';

export const OPERATOR = { actor: 'operator' };

export interface CommandContext extends Services {
  /**
   * Makes sure that a runner will take this issue's jobs. A server has one anyway; the CLI starts one.
   * Without an id it only checks that it could, so that nothing is stored for work that cannot run.
   */
  attend(issueId?: string): Promise<void>;
  /** Tells the person at the terminal what is being done now. Only a command that runs in their process has it. */
  announce?(doing: string): void;
}

/** Where and when a slash command was given. */
export interface SlashPlace {
  subject: Subject;
  at: number;
  /** The inline threads that a command given there is about. */
  threads: ThreadChoice;
}

export interface SlashContext extends Context, SlashPlace {}

/** A command in a comment. Its sender has write access to the repository. */
export interface SlashForm<Args = unknown> {
  /** What follows `/swell`. Its first word is the command's name. */
  usage: string;
  summary: string;
  /** What users of Claude-Code-Workflow type. */
  alias?: string;
  /** Reads the text after the name, without I/O. A bad argument is an `InputError`. */
  read?(argument: string): Args;
  /** What it starts, so that a trigger label beside it in a new issue does not start the same again. */
  starts?(args: Args): 'plan' | 'auto' | 'workflow' | null;
  /** Gives the reply as Markdown, if there is one. A refusal is an `InputError`. */
  run(context: SlashContext, args: Args): Promise<string | null>;
}

/** A command at the terminal. `issue.pause` is `swell issue pause`, and each input is an operand or a flag. */
interface CliForm<Input, Output> {
  /** The inputs that are arguments, in order. `text...` takes all remaining words, so that it needs no quotes. */
  operands?: string[];
  /** The output for a person. `--json` prints the output itself. */
  text?(output: Output): string;
  exitCode?(output: Output): number;
  /** It works on this machine's files, so `SWELL_URL` does not apply. */
  local?: boolean;
  /** For a call that takes long: what it does, shown with the time and the cost until it returns. */
  doing?: string;
  /** Flags that only `perform` reads, each with its help. */
  flags?: Record<string, string>;
  /** For a command that asks or writes files: takes the place of calling and printing, and gives the exit code. */
  perform?(
    session: { terminal: Terminal; flags: Record<string, unknown>; call(input: Input): Promise<Output> },
    input: Input,
  ): Promise<number>;
}

/** A command with a handler. It is a route of the API, and has whichever other forms it names. */
export interface Command<Input extends z.ZodObject = z.ZodObject, Output = unknown, Args = unknown> {
  /** Its line in `--help` and MCP. That of a top-level command is in the registry. */
  summary?: string;
  /** What a caller must be allowed to do. MCP has separate tools for each, and the CLI asks before a `delete`. */
  permission: 'read' | 'write' | 'delete';
  input: Input;
  /** The output must survive JSON, or be a stream of bytes. */
  run(context: CommandContext, input: z.output<Input>): Promise<Output>;
  /** Adds what only the caller's machine knows, for the CLI and MCP. */
  readLocally?(input: z.input<Input>, settings: Settings): Promise<Partial<z.input<Input>>>;
  cli?: CliForm<z.input<Input>, NoInfer<Output>>;
  mcp?: boolean;
  slash?: SlashForm<Args>;
}

export interface SlashOnlyCommand<Args = unknown> {
  slash: SlashForm<Args>;
}

export function defineCommand<Input extends z.ZodObject, Output, Args>(
  command: Command<Input, Output, Args>,
): Command<Input, Output, Args> {
  return command;
}
