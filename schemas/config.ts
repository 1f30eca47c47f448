import { z } from 'zod';
import { Devcontainer, ImageName } from './image.ts';

const Command = z.string().trim().min(1);
const Globs = z.array(z.string().min(1));
const Names = z.array(z.string().trim().min(1));
const Model = z.string().min(1).optional();
const Effort = z.enum(['low', 'medium', 'high', 'xhigh', 'max']).default('high');
const Positive = z.number().positive();

const TEST_GLOBS = [
  '**/{test,tests,spec,__tests__}/**',
  '**/*.{test,spec}.*',
  '**/*_test.*',
  '**/test_*.py',
  '**/conftest.py',
];

const CheckConfig = z.strictObject({
  run: Command,
  report: z.string().min(1).optional().describe('A JUnit file, or a glob of them, that the command writes'),
  paths: Globs.optional().describe('It runs only when the change touches one of these; default: always'),
  cwd: z.string().min(1).optional().describe('The folder that it runs in; default: the root'),
});

const Variables = z.record(z.string().regex(/^[A-Za-z_]\w*$/), z.union([z.string(), z.number(), z.boolean()]));

const PORT_RULE = 'write a port from 1024 to 65535, or `OUTER:INNER` with two of them';
const Port = z.union([z.int(), z.string().regex(/^\d+(?::\d+)?$/, PORT_RULE)]).refine(
  (port) =>
    String(port)
      .split(':')
      .every((part) => Number(part) >= 1024 && Number(part) <= 65_535),
  PORT_RULE,
);

export const ServiceConfig = z
  .strictObject({
    image: ImageName.optional().describe('The container image of the server'),
    run: Command.optional().describe("Starts the server; default: the image's entrypoint"),
    port: z
      .union([Port, z.array(Port)])
      .optional()
      .describe('The ports that commands reach on localhost; default: all on which it listens once it is ready'),
    ready: Command.optional().describe('Succeeds once the service answers; default: once it listens'),
    ready_seconds: z.int().min(1).max(600).default(60),
    env: Variables.default({}).describe('For the server and `ready` only'),
  })
  .refine(({ image, run }) => image || run, 'give it `image` or `run`');
export type ServiceConfig = z.infer<typeof ServiceConfig>;

/** `.github/swell.yml`, with its defaults. */
export const Config = z.strictObject({
  base: z.string().min(1).optional().describe('The branch that pull requests target; default: the default branch'),
  approval: z.enum(['required', 'auto']).default('required'),
  setup: Command.optional().describe('Installs dependencies; default: detected'),
  checks: z
    .record(z.string().min(1), z.union([Command, CheckConfig]))
    .optional()
    .describe('Name and command of each check; default: detected'),
  env: Variables.default({}).describe('Variables for setup, the checks and the agent'),
  image: ImageName.optional().describe(
    'The container image that setup, the checks and the agent run in, or `devcontainer`',
  ),
  services: z
    .record(z.string().regex(/^\w[\w.-]{0,63}$/), ServiceConfig)
    .default({})
    .describe('Servers that the checks and the agent need, such as a database'),
  coverage: z.strictObject({ changed_lines: z.number().min(0).max(100).optional() }).prefault({}),
  secrets: z.strictObject({ allow: Globs.default([]) }).prefault({}),
  strict: z.boolean().default(false).describe('Only the verdict `passed` satisfies a required check'),
  queue: z
    .strictObject({
      union: Globs.default(['CHANGELOG*', 'CHANGES*', 'History*', 'NEWS*']),
      report: z.boolean().default(true),
    })
    .prefault({}),
  merge: z.enum(['never', 'on-command']).default('never'),
  tests: Globs.default(TEST_GLOBS),
  protected: Globs.default(['.github/**']),
  scope: z.enum(['report', 'strict']).default('report'),
  review: z.boolean().default(true),
  questions: z.enum(['ask', 'assume']).optional().describe('Default: `assume` where the plan is approved in advance'),
  concurrency: z.int().min(1).max(32).default(3),
  on_conflict: z.enum(['stack', 'wait']).default('stack'),
  repair_rounds: z.int().min(0).max(10).default(3),
  commit: z
    .strictObject({
      strategy: z.enum(['per-task', 'squash']).default('per-task'),
      sign: z.boolean().default(false),
      style: z.enum(['conventional', 'plain']).default('conventional'),
      sign_off: z.boolean().default(false),
    })
    .prefault({}),
  pull_request: z
    .strictObject({
      title: z.enum(['plain', 'conventional']).default('plain'),
      branch_prefix: z
        .string()
        .max(60)
        .regex(/^\w+(?:[/_.-]\w+)*[/_-]$/, 'must be letters and digits that end in `/`, `-` or `_`, such as `bot/`')
        .default('swell/'),
      draft: z.boolean().default(false).describe('Opens as a draft, which a person marks as ready'),
      labels: Names.default([]),
      reviewers: Names.default([]).describe('Logins, `org/team`, or `requester` for whoever started the work'),
    })
    .prefault({}),
  ci: z
    .strictObject({
      repair: Names.default(['*']).describe('The checks whose failure starts a repair; `*` is any text'),
      ignore: Names.default([]),
    })
    .prefault({}),
  bots: z
    .strictObject({
      trigger: Names.default([]).describe('Logins whose labels start a plan'),
      review: Names.default([]).describe('Logins whose reviews are acted on'),
    })
    .prefault({}),
  budget: z.strictObject({ issue_usd: Positive.default(10), day_usd: Positive.default(50) }).prefault({}),
  timeouts: z
    .strictObject({
      agent_minutes: Positive.max(600).default(30),
      idle_minutes: Positive.max(600).default(10),
      check_minutes: Positive.max(600).default(15),
    })
    .prefault({}),
  models: z
    .strictObject({
      plan: Model,
      execute: Model,
      review: Model.describe('Default: that of `plan`'),
      escalate: Model.describe("For a task's last repair round"),
      fallback: Model.describe('For when the model is overloaded'),
    })
    .prefault({}),
  effort: z.strictObject({ plan: Effort, execute: Effort, review: Effort }).prefault({}),
  attempts: z.int().min(1).max(5).default(1).describe('Candidates for each task'),
  claude: z
    .strictObject({
      skills: z.boolean().default(true),
      mcp: z
        .array(z.string().regex(/^[\w-]+$/, 'must be letters, digits, `_` and `-`'))
        .default([])
        .describe('Names of servers in `.mcp.json`'),
    })
    .prefault({}),
  network: z.array(z.string().min(1)).default([]),
  guidelines: Globs.default(['CLAUDE.md', 'AGENTS.md']),
});
export type Config = z.infer<typeof Config>;

export const Check = z.object({
  name: z.string(),
  command: z.string(),
  /** From the repository's root, which is the empty string. */
  cwd: z.string().default(''),
  /** Globs from the root. Empty means that every change concerns it. */
  paths: z.array(z.string()).default([]),
  /** From `cwd`. */
  report: z.string().nullable().default(null),
});
export type Check = z.infer<typeof Check>;

/** The commands that Swell runs on a repository: configured, or detected where the configuration is silent. */
export const Commands = z.object({
  setup: z.string().nullable(),
  checks: z.array(Check),
  /** The toolchains that were detected, such as `npm`; empty when all was configured. */
  detected: z.array(z.string()),
  /** An agent wrote the checks, and no maintainer has committed them. */
  proposed: z.boolean().optional(),
  /** With `image: devcontainer`. */
  devcontainer: Devcontainer.optional(),
});
export type Commands = z.infer<typeof Commands>;

/** What the trusted branch says about how work is done. */
export const Policy = z.object({
  config: Config,
  commands: Commands,
  /** The entries of the base's `.mcp.json` that `claude.mcp` names. */
  mcpServers: z.record(z.string(), z.unknown()).optional(),
  baseBranch: z.string(),
  /** The head of the base branch when this was read. */
  commit: z.string().default(''),
});
export type Policy = z.infer<typeof Policy>;
