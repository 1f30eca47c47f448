import { bodyHtml } from '../state/attachments.ts';
import * as issues from '../state/issues.ts';
import { found, invalid } from '../state/refusal.ts';
import { commentJson, issueJson, labelNamed, userJson } from '../state/shapes.ts';
import { type Issue, type Json, timestamp } from '../state/world.ts';
import { json } from '../transport/exchange.ts';
import { type Call, created, paged, type Routes } from './call.ts';

const issueOf = ({ world, repo, params }: Call) => issues.issueNumbered(world, repo, params.issue_number);
const commentOf = ({ repo, params }: Call) => issues.commentWithId(repo, params.comment_id);
const labelsOf = (call: Call) => issueOf(call).labels.map((name) => labelNamed(call.repo, name));
const labelNames = (labels: Json[] = []): string[] => labels.map((label) => label.name ?? label);

function inMediaType({ world, accept }: Call, { body, ...rest }: Json) {
  if (!/\.(full|html)\b/.test(accept)) return { ...rest, body };
  return { ...rest, ...(accept.includes('.full') && { body }), body_html: body && bodyHtml(world, body) };
}

const shown = (call: Call, issue: Issue) => inMediaType(call, issueJson(call.world, call.repo, issue));

const changedSince = ({ query }: Call, { updatedAt }: { updatedAt: string }) =>
  !query.since || Date.parse(updatedAt) >= Date.parse(query.since);

function listIssues(call: Call) {
  const { state = 'open', labels = '', creator, sort, direction = 'desc' } = call.query;
  const wanted = labels.split(',').filter(Boolean);
  const matching = call.repo.issues
    .filter((issue) => !issue.movedTo && [issue.state, 'all'].includes(state) && changedSince(call, issue))
    .filter((issue) => wanted.every((name: string) => issue.labels.includes(labelNamed(call.repo, name)?.name)))
    .filter((issue) => !creator || issue.user.login === creator);
  if (sort === 'updated') matching.sort((a, b) => a.updatedAt.localeCompare(b.updatedAt));
  return paged(call, direction === 'desc' ? matching.reverse() : matching, (issue) => shown(call, issue));
}

function addLabels(call: Call, names: string[]) {
  for (const name of names) issues.addLabel(call.world, call.repo, issueOf(call), call.by, name);
  return labelsOf(call);
}

function setLabels(call: Call, names: string[]) {
  const issue = issueOf(call);
  for (const name of issue.labels)
    if (!names.includes(name)) issues.removeLabel(call.world, call.repo, issue, call.by, name);
  return addLabels(call, names);
}

function updateIssue(call: Call) {
  const { world, repo, by, body } = call;
  const issue = issueOf(call);
  issues.editIssue(world, repo, issue, by, body);
  if (body.labels) setLabels(call, labelNames(body.labels));
  if (body.state) issues.setState(world, repo, issue, by, body.state, body.state_reason);
  return shown(call, issue);
}

function react({ world, repo, by, body: { content } }: Call, subjectId: number) {
  const same = repo.reactions.find(
    (old) => old.subjectId === subjectId && old.user.id === by.id && old.content === content,
  );
  const reaction = same ?? {
    id: world.nextId(),
    subjectId,
    content,
    user: userJson(world, by),
    created_at: timestamp(),
  };
  if (!same) repo.reactions.push(reaction);
  return json(same ? 200 : 201, { ...reaction, subjectId: undefined });
}

function reviewCommentOf({ repo, params }: Call) {
  const comments = repo.issues.flatMap((issue) => issue.pull?.reviewComments ?? []);
  return found(comments.find(({ id }) => id === Number(params.comment_id)));
}

function setBlockedBy(call: Call, id: number, blocked: boolean) {
  const blocker = found(call.repo.issues.find((issue) => issue.id === id));
  issues.setBlockedBy(call.world, call.repo, issueOf(call), blocker, call.by, blocked);
  return shown(call, issueOf(call));
}

export const issueRoutes: Routes = {
  'issues/get': ['issues:read', (call) => shown(call, issueOf(call))],
  'issues/list-for-repo': ['issues:read', listIssues],
  'issues/create': [
    'issues:write',
    (call) => {
      const { title, body, labels } = call.body;
      const fields = { title: String(title), body, labels: labelNames(labels) };
      return created(shown(call, issues.openIssue(call.world, call.repo, call.by, fields)));
    },
  ],
  'issues/update': ['issues:write', updateIssue],

  'issues/list-events': ['issues:read', (call) => paged(call, issueOf(call).events)],
  'issues/list-events-for-repo': [
    'issues:read',
    (call) => {
      const events = call.repo.issues.flatMap((issue) =>
        issue.movedTo ? [] : issue.events.map((event) => ({ event, issue })),
      );
      events.sort((one, other) => other.event.id - one.event.id);
      return paged(call, events, ({ event, issue }) => ({ ...event, issue: shown(call, issue) }));
    },
  ],
  'issues/list-comments': [
    'issues:read',
    (call) => {
      const issue = issueOf(call);
      const comments = call.repo.comments.filter((comment) => comment.issue === issue && changedSince(call, comment));
      return paged(call, comments, (comment) => inMediaType(call, commentJson(call.world, call.repo, comment)));
    },
  ],
  'issues/get-comment': [
    'issues:read',
    (call) => inMediaType(call, commentJson(call.world, call.repo, commentOf(call))),
  ],
  'issues/create-comment': [
    'issues:write',
    (call) => created(issues.addComment(call.world, call.repo, issueOf(call), call.by, call.body.body)),
  ],
  'issues/update-comment': [
    'issues:write',
    (call) => issues.editComment(call.world, call.repo, commentOf(call), call.by, call.body.body),
  ],
  'issues/delete-comment': [
    'issues:write',
    (call) => issues.deleteComment(call.world, call.repo, commentOf(call), call.by),
  ],

  'issues/list-labels-for-repo': ['issues:read', (call) => paged(call, call.repo.labels)],
  'issues/get-label': ['issues:read', ({ repo, params }) => found(labelNamed(repo, params.name))],
  'issues/create-label': [
    'issues:write',
    ({ world, repo, body }) => {
      if (labelNamed(repo, body.name)) throw invalid('Label', { field: 'name', code: 'already_exists' });
      return created(issues.ensureLabel(world, repo, body));
    },
  ],
  'issues/list-labels-on-issue': ['issues:read', (call) => paged(call, labelsOf(call))],
  'issues/add-labels': ['issues:write', (call) => addLabels(call, labelNames(call.body.labels ?? call.body))],
  'issues/set-labels': ['issues:write', (call) => setLabels(call, labelNames(call.body.labels ?? call.body))],
  'issues/remove-label': [
    'issues:write',
    (call) => {
      issues.removeLabel(call.world, call.repo, issueOf(call), call.by, call.params.name);
      return labelsOf(call);
    },
  ],

  'reactions/create-for-issue': ['issues:write', (call) => react(call, issueOf(call).id)],
  'reactions/create-for-issue-comment': ['issues:write', (call) => react(call, commentOf(call).id)],
  'reactions/create-for-pull-request-review-comment': [
    'pull_requests:write',
    (call) => react(call, reviewCommentOf(call).id),
  ],

  'issues/list-dependencies-blocked-by': [
    'issues:read',
    (call) => paged(call, issueOf(call).blockedBy, (issue) => shown(call, issue)),
  ],
  'issues/add-blocked-by-dependency': ['issues:write', (call) => created(setBlockedBy(call, call.body.issue_id, true))],
  'issues/remove-dependency-blocked-by': [
    'issues:write',
    (call) => setBlockedBy(call, Number(call.params.issue_id), false),
  ],
};
