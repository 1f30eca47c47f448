import type { Workflow } from './workflows.ts';

/** A slash command, parsed. `yes` is `-y` or `--yes`. */
export type SlashCommand =
  | { name: 'plan'; guidance: string; from: { path: string; supplement: boolean } | null; yes: boolean }
  /** `choice` is the rest of the line, which the built-in workflows read. */
  | { name: 'approve'; solution: number | null; choice: string }
  | { name: 'run'; guidance: string }
  | { name: 'pause' | 'resume' | 'cancel' | 'retry' | 'status' | 'help' }
  | { name: 'queue' | 'export' | 'verify' | 'update' | 'compact' }
  | { name: 'priority'; priority: number }
  /** No issues is `after none`. */
  | { name: 'after'; issues: number[] }
  | { name: 'new'; text: string; priority: number | null; yes: boolean }
  | { name: 'import'; path: string; idea: number | null; yes: boolean }
  | { name: 'fix'; text: string }
  | { name: 'dismiss'; choice: string }
  | { name: 'workflow'; workflow: Workflow; yes: boolean }
  /** A typo or a bad argument. `problem` is the Markdown reply. */
  | { name: 'invalid'; problem: string };
