import { count, usd } from '../format.js';
import { html } from '../html.js';
import { Badge, Empty, Panel, Prose, toneOf, wordOf } from '../parts/basics.js';
import { Graph } from '../parts/graph.js';
import { Findings } from './evidence.js';
import { Timeline } from './timeline.js';

function List({ title, items }) {
  return items.length > 0 && html`<h3>${title}</h3><ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`;
}

const prose = (text) => html`<${Prose} text=${text} />`;

function Task({ run: { task, status, attempts, findings, error, evidence }, costUsd }) {
  const files = task.files.map(
    ({ path, action, change }) => html`${action} <code>${path}</code>${change && `: ${change}`}`,
  );
  const facts = [task.checkpoint && 'checkpoint', attempts > 1 && count(attempts, 'attempt'), costUsd && usd(costUsd)];
  return html`
    <details>
      <summary>
        <span class="label">${task.id}</span><span class="grows">${task.title}</span>
        <span class="muted">${facts.filter(Boolean).join(' · ')}</span>
        ${status && html`<${Badge} state=${status} />`}
      </summary>
      <div class="inside">
        ${task.description && html`<p class="written">${prose(task.description)}</p>`}
        ${error && html`<h3>What went wrong</h3><p class="written">${prose(error)}</p>`}
        <${List} title="After" items=${task.depends_on} />
        <${List} title="Files" items=${[...files, ...task.scope.map((glob) => html`may touch <code>${glob}</code>`)]} />
        <${List} title="Steps" items=${task.implementation.map(prose)} />
        <${List} title="Done when" items=${task.criteria.map(({ text }) => prose(text))} />
        ${findings && html`<h3>The agent says</h3><p class="written">${prose(findings)}</p>`}
        ${evidence && html`<h3>Swell saw</h3><${Findings} evidence=${evidence} />`}
      </div>
    </details>`;
}

function Outline({ plan, runs, byTask = [] }) {
  const nodes = runs.map(({ task, wave, status }) => ({
    id: task.id,
    name: task.id,
    title: task.title,
    note: status ? wordOf(status) : '',
    tone: toneOf(status),
    level: wave,
    after: task.depends_on,
  }));
  const levels = Object.entries(plan.analysis).map(([name, level]) => `${level} ${name}`);
  const costOf = ({ id }) => byTask.find(({ task }) => task === id)?.costUsd;
  return html`
    <${Panel} title=${plan.summary || 'Plan'} aside=${[count(runs.length, 'task'), ...levels].join(' · ')}>
      ${plan.approach && html`<p class="padded written approach">${prose(plan.approach)}</p>`}
      ${runs.length > 0 && html`<${Graph} label="Task graph" levelName="Wave" nodes=${nodes} />`}
      ${runs.map((run) => html`<${Task} key=${run.task.id} run=${run} costUsd=${costOf(run.task)} />`)}
    <//>`;
}

/** Whole and wrapped, with invisible characters spelled out, so that no part of a command is out of sight. */
function Commands({ title, policy, runs }) {
  const { setup, checks = [] } = policy?.commands ?? {};
  const commands = [
    ...(setup ? [['Setup', setup]] : []),
    ...checks.map(({ name, command }) => [`Check: ${name}`, command]),
    ...runs.flatMap(({ task }) =>
      task.criteria.flatMap(({ command }) => (command ? [[`Criterion of ${task.id}`, command]] : [])),
    ),
  ];
  const spell = (text) =>
    text.replace(/(?![\n\t])[\p{Cc}\p{Cf}]/gu, (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`);
  return html`
    <${Panel} title=${title}>
      <dl class="commands padded">
        ${commands.map(([name, command]) => html`<div><dt>${name}</dt><dd><pre>${spell(command)}</pre></dd></div>`)}
      </dl>
      ${checks.length === 0 && html`<p class="padded muted">${prose('This repository has no checks. Name them under `checks` in `.github/swell.yml`.')}</p>`}
    <//>`;
}

export function Proposal({ page: { issue, solutions }, chosen, onChoose }) {
  const { plan, runs } = solutions[chosen];
  const { notes, changes, version } = issue.proposal;
  return html`
    ${
      solutions.length > 1 &&
      html`
        <div class="choices" role="radiogroup" aria-label="Solution">
          ${solutions.map(
            (solution, index) => html`
              <label>
                <input type="radio" name="solution" checked=${index === chosen} onChange=${() => onChoose(index)} />
                <span><b>Solution ${index + 1}${index === 0 && ', recommended'}</b>${solution.plan.summary}</span>
              </label>`,
          )}
        </div>`
    }
    <${Outline} plan=${plan} runs=${runs} />
    <${Commands} title="Commands that approval allows" policy=${issue.policy} runs=${runs} />
    ${
      notes.length + changes.length > 0 &&
      html`
        <${Panel} title="Version ${version}">
          <div class="inside"><${List} title="Changed" items=${changes.map(prose)} /><${List} title="Notes" items=${notes.map(prose)} /></div>
        <//>`
    }`;
}

export function Work({ page: { issue, waiting, timeline, spend } }) {
  const { work, state } = issue;
  if (!work) {
    return state === 'planning'
      ? html`<${Empty} title="The plan is being made">Swell reads the issue and the code. Activity shows it at work.<//>`
      : html`<${Empty} title="No plan yet">A plan shows its tasks and commands here before anything runs.<//>`;
  }
  const runs = work.tasks.map((run) => (waiting.includes(run.task.id) ? { ...run, status: 'waiting' } : run));
  return html`
    <${Outline} plan=${work.plan} runs=${runs} byTask=${spend.byTask} />
    ${timeline.length > 0 && html`<${Timeline} rows=${timeline} />`}
    <${Commands} title="Commands that were approved" policy=${issue.policy} runs=${runs} />`;
}
