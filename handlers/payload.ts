import { z } from 'zod';
import type { GitHubRepository } from '../schemas/repository.ts';
import type { Subject } from '../src/engine/deliveries/delivery.ts';

export const Account = z.object({ login: z.string(), type: z.string().optional() });
export const Timestamp = z.string().transform(Date.parse).pipe(z.number());
export const Text = z
  .string()
  .nullish()
  .transform((text) => text ?? '');

/** What every delivery about a repository says. */
export const Envelope = z
  .object({
    sender: Account,
    installation: z.object({ id: z.number() }),
    repository: z.object({
      id: z.number(),
      name: z.string(),
      owner: Account,
      clone_url: z.string(),
      html_url: z.string(),
      default_branch: z.string(),
    }),
  })
  .transform(({ sender, installation, repository }) => ({
    sender: sender.login,
    fromBot: sender.type === 'Bot',
    repository: {
      kind: 'github',
      id: `github:${repository.id}`,
      githubId: repository.id,
      owner: repository.owner.login,
      name: repository.name,
      installationId: installation.id,
      cloneUrl: repository.clone_url,
      htmlUrl: repository.html_url,
      defaultBranch: repository.default_branch,
    } satisfies GitHubRepository,
  }));
export type Envelope = z.infer<typeof Envelope>;

/** An `issue` or a `pull_request`. An issue that stands for a pull request has a key of that name. */
export const SubjectPayload = z
  .object({
    number: z.int(),
    html_url: z.string(),
    title: z.string(),
    body: Text,
    user: Account.nullable(),
    labels: z.array(z.object({ name: z.string() })).default([]),
    state: z.string().default('open'),
    comments: z.int().default(0),
    pull_request: z.object({}).nullish(),
    head: z.object({}).optional(),
  })
  .transform(
    (issue): Subject => ({
      number: issue.number,
      isPull: Boolean(issue.pull_request ?? issue.head),
      url: issue.html_url,
      title: issue.title,
      body: issue.body,
      author: issue.user?.login ?? 'ghost',
      labels: issue.labels.map(({ name }) => name),
      open: issue.state === 'open',
      commentCount: issue.comments,
    }),
  );
