import type { VNode } from 'preact';
import type { OutputOf } from '../../src/commands/registry.ts';
import { FIRST_STEPS, usd } from '../format.ts';
import { useOutput } from '../live.ts';
import { Empty, NewIssueLink, Page } from '../parts/basics.tsx';
import { Entries } from './entries.tsx';
import { Train } from './train-panel.tsx';

type ReportData = OutputOf<'dashboard.report'>;
export type RepositoryReport = ReportData['repositories'][number];

function Repository({ report, at }: { report: RepositoryReport; at: string }): VNode {
  const { name, train, needsPerson, failed, running, costUsd } = report;
  return (
    <section class="report" aria-label={name}>
      <header>
        <h2>{name}</h2>
        <p class="muted">
          {`${train.length} to merge, ${needsPerson.total} waiting for you, ${failed.total} failed, ${running.total} running. These issues have cost ${usd(costUsd)}.`}
        </p>
      </header>
      <Train report={report} at={at} />
      <div class="lists">
        <Entries
          title="Needs you"
          bulk="approve"
          whenEmpty={failed.total > 0 ? undefined : 'Nothing waits for a person.'}
          {...needsPerson}
        />
        <Entries title="Failed" bulk="retry" {...failed} />
        <Entries title="Still running" {...running} />
      </div>
    </section>
  );
}

function show({ repositories, at }: ReportData): VNode | VNode[] {
  if (repositories.length === 0) return <Empty title="Nothing is waiting or running" text={FIRST_STEPS} />;
  return repositories.map((report) => <Repository key={report.id} report={report} at={at} />);
}

export function Report(): VNode {
  const result = useOutput('dashboard.report', {}, ({ kind }) => kind === 'issue' || kind === 'queue');
  return (
    <Page title="Morning report" result={result} show={show}>
      <NewIssueLink />
    </Page>
  );
}
