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

/** `.github/swell.yml`, with its defaults. Editors show the descriptions, and the manual's tables are made of them. */
export const Config = z.strictObject({
  base: z
    .string()
    .min(1)
    .optional()
    .describe('The branch that work starts from and targets; default: the default branch'),
  approval: z
    .enum(['required', 'auto'])
    .default('required')
    .describe('`auto` makes the label `swell` act as `swell:auto`'),
  setup: Command.optional().describe('The command that installs dependencies; default: detected'),
  checks: z
    .record(z.string().min(1), z.union([Command, CheckConfig]))
    .optional()
    .describe('The name and the command of each check; default: detected'),
  env: Variables.default({}).describe('Variables for setup, the checks and the agent'),
  image: ImageName.optional().describe(
    'The container image that setup, the checks and the agent run in, or `devcontainer`',
  ),
  services: z
    .record(z.string().regex(/^\w[\w.-]{0,63}$/), ServiceConfig)
    .default({})
    .describe('Servers that the checks and the agent need, such as a database'),
  coverage: z
    .strictObject({
      changed_lines: z
        .number()
        .min(0)
        .max(100)
        .optional()
        .describe('The percentage of changed lines that tests must run'),
    })
    .prefault({}),
  secrets: z
    .strictObject({ allow: Globs.default([]).describe('Globs of files that may hold what looks like a secret') })
    .prefault({}),
  strict: z.boolean().default(false).describe('With `true`, only the verdict `passed` satisfies a required check'),
  queue: z
    .strictObject({
      union: Globs.default(['CHANGELOG*', 'CHANGES*', 'History*', 'NEWS*']).describe(
        'Files whose conflicts are settled by keeping both sides',
      ),
      report: z.boolean().default(true).describe('Keeps the morning report in an issue'),
    })
    .prefault({}),
  merge: z.enum(['never', 'on-command']).default('never').describe('`on-command` lets a maintainer ask Swell to merge'),
  tests: Globs.default(TEST_GLOBS).describe('Globs that tell tests from code; default: the usual folders and names'),
  protected: Globs.default(['.github/**']).describe('Globs that no patch may touch; `!glob` makes an exception'),
  scope: z
    .enum(['report', 'strict'])
    .default('report')
    .describe('`report` lists edits outside the plan, and `strict` refuses them'),
  review: z.boolean().default(true).describe('Has a separate agent read each finished change'),
  questions: z
    .enum(['ask', 'assume'])
    .optional()
    .describe('With `assume`, agents decide for themselves and say so; default: `ask`, unless approved in advance'),
  concurrency: z.int().min(1).max(32).default(3).describe('How many tasks of one issue run at once'),
  on_conflict: z
    .enum(['stack', 'wait'])
    .default('stack')
    .describe('With `wait`, an issue that collides waits for the other to merge'),
  repair_rounds: z.int().min(0).max(10).default(3).describe('How often a failure goes back to an agent'),
  commit: z
    .strictObject({
      strategy: z.enum(['per-task', 'squash']).default('per-task').describe('`squash` makes one commit of each push'),
      sign: z.boolean().default(false).describe('Has GitHub make the commits, so that they show as Verified'),
      style: z
        .enum(['conventional', 'plain'])
        .default('conventional')
        .describe('`plain` leaves out the `type(scope):` of a subject'),
      sign_off: z.boolean().default(false).describe("Adds `Signed-off-by` with the App's name"),
    })
    .prefault({}),
  pull_request: z
    .strictObject({
      title: z.enum(['plain', 'conventional']).default('plain').describe('`conventional` gives `type(scope): subject`'),
      branch_prefix: z
        .string()
        .max(60)
        .regex(/^\w+(?:[/_.-]\w+)*[/_-]$/, 'must be letters and digits that end in `/`, `-` or `_`, such as `bot/`')
        .default('swell/')
        .describe("How the names of Swell's branches start"),
      draft: z.boolean().default(false).describe('Opens a draft, which a person marks as ready'),
      labels: Names.default([]).describe('Labels for each pull request'),
      reviewers: Names.default([]).describe('Logins, `org/team`, or `requester` for whoever started the work'),
    })
    .prefault({}),
  ci: z
    .strictObject({
      repair: Names.default(['*']).describe('CI checks whose failure starts a repair; `*` is any text'),
      ignore: Names.default([]).describe('CI checks whose failure never starts a repair'),
    })
    .prefault({}),
  bots: z
    .strictObject({
      trigger: Names.default([]).describe('Logins of bots whose labels start a plan'),
      review: Names.default([]).describe('Logins of bots whose reviews are acted on'),
    })
    .prefault({}),
  budget: z
    .strictObject({
      issue_usd: Positive.default(10).describe('Dollars for one issue'),
      day_usd: Positive.default(50).describe('Dollars for the repository in a day, from midnight UTC'),
    })
    .prefault({}),
  timeouts: z
    .strictObject({
      agent_minutes: Positive.max(600).default(30).describe('How long one agent run may take'),
      idle_minutes: Positive.max(600).default(10).describe('How long an agent may be silent'),
      check_minutes: Positive.max(600).default(15).describe('How long one command may take'),
    })
    .prefault({}),
  models: z
    .strictObject({
      plan: Model.describe("The model that explores, plans and compares plans; default: Claude Code's own"),
      execute: Model.describe("The model that edits code; default: Claude Code's own"),
      review: Model.describe("The reviewer's model; default: that of `models.plan`"),
      escalate: Model.describe("The model for a task's last repair round"),
      fallback: Model.describe('The model that takes over while another is overloaded'),
    })
    .prefault({}),
  effort: z
    .strictObject({
      plan: Effort.describe('How hard planners think: `low`, `medium`, `high`, `xhigh` or `max`'),
      execute: Effort.describe('How hard the agents that edit think'),
      review: Effort.describe('How hard the reviewer thinks'),
    })
    .prefault({}),
  attempts: z.int().min(1).max(5).default(1).describe('How many agents try each task, of which the best counts'),
  claude: z
    .strictObject({
      skills: z.boolean().default(true).describe("Tells agents of the base branch's skills"),
      mcp: z
        .array(z.string().regex(/^[\w-]+$/, 'must be letters, digits, `_` and `-`'))
        .default([])
        .describe('Names of the servers in `.mcp.json` that agents may use'),
    })
    .prefault({}),
  network: z
    .array(z.string().min(1))
    .default([])
    .describe('Further hosts that commands may reach: `name`, `*.name` or `name:port`'),
  guidelines: Globs.default(['CLAUDE.md', 'AGENTS.md']).describe('Files of the base branch that every agent is given'),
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
