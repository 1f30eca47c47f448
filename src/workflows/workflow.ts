import type { Command, OptionValues } from 'commander';
import type { z } from 'zod';
import type { StepResult } from '../../schemas/event.ts';
import type { Issue } from '../../schemas/issue.ts';
import type { Workflow, WorkflowReport } from '../../schemas/workflows.ts';
import type { PromptContext } from '../claude/prompts/prompt-context.ts';
import type { HostContext } from '../engine/steps/step-context.ts';
import type { Tree } from './shared/commit-tree.ts';

export type WorkflowContext = HostContext & { promptContext: PromptContext; commit: string; tree: Tree };

/** What the command line has chosen from a report. */
export type Choice = { approve?: string; dismiss?: string };
/** `byNumber` picks from the latest report, and so starts no new run. */
type Invocation<Request> = { workflow: Request; choice?: Choice; byNumber?: boolean };

/** One of `findings` in an issue's JSON. */
type ReportEntry = Record<'choice' | 'level' | 'status' | 'path' | 'text', string> & { line: number | null };

/** How a report is shown. Only `nextStep` and `markdown` give Markdown. */
export interface ReportView<Report = WorkflowReport> {
  summary(report: Report): string;
  nextStep(report: Report, issue: Issue): string;
  markdown(report: Report, notes: string, issue: Issue): string;
  /** For the dashboard. */
  table(report: Report): { head: string[]; rows: string[][] };
  /** Groups of lines. */
  terminal(report: Report): string[][];
  question: string;
  choiceFlags: string;
  outcomes?(report: Report): string[];
  json(report: Report): object;
  entries(report: Report): ReportEntry[];
}

/** `swell --help` loads every definition, so one imports its other files only when they are called for. */
export interface BuiltInWorkflow<Request = Workflow> {
  /** The schema of its request. That is stored, so a new field needs a default. It is handed zod, which is slow to load. */
  request(zod: typeof z): z.ZodType<Request> & z.core.$ZodTypeDiscriminable;
  /** For `nothing` no branch has to be pushable, and for `prose` no check has to run. */
  changes(workflow: Request): 'nothing' | 'prose' | 'code';
  slash: { usage: string; summary: string; alias?: string; read(text: string): { workflow: Request; auto: boolean } };
  /** Of a local run's issue. */
  title: string;
  yesHelp: string;
  /** Adds the description, the operand and the workflow's own flags. */
  declare(command: Command): Command;
  /** `path` is `focus` from the repository's root, where it names a file or folder. */
  readFlags(flags: OptionValues, focus: string, path: string): Promise<Invocation<Request>>;
  /** Takes the planner's place, and gives a plan or a report. */
  plan(context: WorkflowContext, workflow: Request): Promise<StepResult>;
  loadView?(): Promise<ReportView>;
}
