import { z } from 'zod';
import { isPriorityLabel, isTriggerLabel } from '../src/engine/deliveries/labels.ts';
import { holdsCommand } from '../src/intake/commands.ts';
import type { Inbox } from './inbox.ts';
import { SubjectPayload, Timestamp } from './payload.ts';

const Numbered = z.object({ issue: z.object({ number: z.int() }) });
const Acted = z.object({ issue: z.object({ updated_at: Timestamp }) });
const Labelled = z.object({ issue: SubjectPayload, label: z.object({ name: z.string() }).default({ name: '' }) });
const Opened = z.object({ issue: SubjectPayload, changes: z.object({ old_issue: z.unknown() }).partial().optional() });
const Gone = Numbered.extend({ changes: z.object({ new_issue: z.object({ html_url: z.string() }) }).optional() });
const Blocker = z.object({ number: z.int(), repository_url: z.string() });

export function handleIssues(inbox: Inbox): void {
  inbox.on('issues.opened', Opened.and(Acted), async ({ issue: { updated_at, ...subject }, changes }, lookup) => {
    // The sender of a transferred issue is whoever moved it, who neither wrote its commands nor set its labels.
    if (lookup.fromBot || changes?.old_issue || lookup.sender !== subject.author) return null;
    const calls = subject.labels.some(isTriggerLabel) || holdsCommand(subject.body);
    return calls ? { kind: 'issue-opened', subject, at: updated_at } : null;
  });

  inbox.on('issues.labeled', Labelled.and(Acted), async ({ issue: { updated_at, ...subject }, label }, lookup) => {
    if (lookup.fromBot) return null;
    const matters =
      isTriggerLabel(label.name) || (isPriorityLabel(label.name) && (await lookup.isFollowed(subject.number)));
    return matters ? { kind: 'label-added', subject, at: updated_at, label: label.name } : null;
  });

  inbox.on('issues.unlabeled', Labelled, async ({ issue: { number }, label }, lookup) => {
    if (lookup.fromBot || !(isTriggerLabel(label.name) || isPriorityLabel(label.name))) return null;
    return (await lookup.isFollowed(number)) ? { kind: 'label-removed', number, label: label.name } : null;
  });

  inbox.on('issues.edited', Numbered, async ({ issue: { number } }, lookup) =>
    (await lookup.isFollowed(number)) ? { kind: 'issue-edited', number } : null,
  );

  // Any issue may be the one that another waits for, and a bot closes it as surely as a person does.
  inbox.on(['issues.closed', 'issues.reopened'], Numbered, async ({ issue: { number } }, lookup) => {
    const matters = (await lookup.isFollowed(number)) || (await lookup.isKnownRepository());
    return matters ? { kind: 'issue-closed-or-reopened', number } : null;
  });

  inbox.on(['issues.transferred', 'issues.deleted'], Gone, async ({ issue: { number }, changes }, lookup) => {
    const matters = (await lookup.isFollowed(number)) || (await lookup.isKnownRepository());
    return matters ? { kind: 'issue-gone', number, movedTo: changes?.new_issue.html_url ?? null } : null;
  });

  inbox.on(
    ['issue_dependencies.blocked_by_added', 'issue_dependencies.blocked_by_removed'],
    z.object({ blocked_issue: Blocker, blocking_issue: Blocker }),
    async ({ blocked_issue: { number, repository_url }, blocking_issue: blocker }, lookup) => {
      if (lookup.fromBot || blocker.repository_url !== repository_url) return null;
      return (await lookup.isFollowed(number)) ? { kind: 'blocker-changed', number, blocker: blocker.number } : null;
    },
  );
}
