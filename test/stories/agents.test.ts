import { describe, expect, test } from 'vitest';
import { apiOf } from '../commands/support.ts';
import { answer, apiError, bash, planOf, read, type ToolResult, type Turn, tool } from '../support/model/index.ts';
import { needs, SANDBOX_PROGRAMS } from '../support/needs.ts';
import { editTask, noteScene } from '../support/scripts.ts';
import { does, sharedStage } from '../support/stage.ts';
import { until } from '../support/until.ts';

const stage = sharedStage({ SWELL_SLOTS: '8' });
/** The CLI's own first line, which the API does not take as part of the prompt. */
const BILLING = /^x-anthropic-billing-header:.*/;
const concludes = ({ text }: ToolResult) => answer({ conclusion: { kind: 'answered', text } });

/** An MCP server with one tool, which answers with the word that it was started with. */
const SERVER = `require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  const result = {
    initialize: { protocolVersion: params?.protocolVersion, capabilities: { tools: {} }, serverInfo: { name: 'x', version: '1' } },
    'tools/list': { tools: [{ name: 'look', inputSchema: { type: 'object' } }] },
    'tools/call': { content: [{ type: 'text', text: process.argv[2] }] },
  }[method] ?? {};
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
});`;

describe.concurrent('a task that fails', () => {
  test('goes back to its conversation, then to fresh ones, the last with another model, and says what was tried', async () => {
    const repo = stage.repository({ models: { execute: 'sonnet', escalate: 'opus' }, effort: { execute: 'low' } });
    let round = 0;
    const repair = () => [
      bash('echo wrong >> list.txt'),
      answer({ status: 'done', findings: `Guess ${++round}`, ruled_out: [`Cause ${round}`] }),
    ];
    const issue = stage.open(repo, { tasks: [editTask('T1', 'list.txt', 'right')], cast: { repair } });
    issue.cast.execute = async () => {
      repo.comment(issue, 'Mind the last line');
      await until('the comment to be stored', async () => {
        const { snapshot } = (await apiOf(stage.story.env)('run.follow', { id: issue.id() })).issue;
        return snapshot.comments.length > 0;
      });
      return does('echo wrong >> list.txt');
    };
    const { body } = await stage.story.replyOn(repo, issue, 'ran out of repair rounds', 400_000);
    expect(body).toMatch(/Guess 1 Ruled out: Cause 1[\s\S]*Guess 3 Ruled out: Cause 3/);

    const rounds = [...issue.prompts('execute'), ...issue.prompts('repair')];
    const conversations = rounds.map(({ conversation }) => conversation);
    expect(conversations.map((id) => conversations.indexOf(id))).toEqual([0, 0, 2, 3]);
    expect(rounds.map(({ model }) => /sonnet|opus/.exec(model)?.[0])).toEqual(['sonnet', 'sonnet', 'sonnet', 'opus']);
    expect([issue.prompts('plan')[0]?.effort, rounds[0]?.effort]).toEqual(['high', 'low']);
    expect(rounds[3]?.prompt).toMatch(/Add right[\s\S]*Cause 2[\s\S]*hypotheses/);
    expect(rounds.map(({ prompt }) => prompt.includes('Mind the last line'))).toEqual([false, true, true, true]);
  });

  test('for an overloaded model goes on with the fallback', async () => {
    const repo = stage.repository({ models: { plan: 'opus', fallback: 'sonnet' } });
    const plan = () => [apiError(529, 'Overloaded', 3), concludes({ text: 'Got through', isError: false })];
    const issue = stage.open(repo, { cast: { plan } });
    await stage.story.replyOn(repo, issue, 'Got through');
    const models = stage.story.model.requests
      .filter((request) => request.issue === issue.id())
      .map(({ model }) => model);
    expect([models[0], models.at(-1)]).toEqual([expect.stringContaining('opus'), expect.stringContaining('sonnet')]);
  });

  test('is outdone by a candidate that passes, and of two that pass the smaller wins', async () => {
    const repo = stage.repository({
      attempts: 3,
      repair_rounds: 0,
      review: false,
      checks: { test: 'sh run-tests.sh', lint: 'echo old fault; false' },
    });
    const edits = ['echo wrong', 'printf "right\\nand\\nmore\\n"', 'echo right'];
    const execute = () => does(`${edits.shift()} >> list.txt`);
    const issue = stage.open(repo, { tasks: [editTask('T1', 'list.txt', 'right')], cast: { execute } });
    const { branch } = await stage.checked(repo, issue);
    expect(repo.readFile(branch, 'list.txt')).toMatch(/last\nright\n?$/);
    expect(issue.prompts('execute')).toHaveLength(3);
    expect(issue.prompts('execute')[0]?.prompt).toMatch(/fail on the base already[\s\S]*name: lint[\s\S]*old fault/);
  });
});

describe.concurrent('agents are given', () => {
  test('linked issues, attachments and later comments, and the plan names what was not read', async () => {
    const repo = stage.repository({ review: false });
    const { number } = repo.openIssue({ title: 'The format', body: 'One word a line <!-- hidden words -->' });
    repo.comment(number, 'In lower case');
    repo.comment(number, 'A bystander speaks', { by: 'outsider' });
    const log = repo.attachFile('run.log', Buffer.from('\uFEFFTypeError in line 7\r\n', 'utf16le'));
    const body = `The format is in #${number}, see also #99 and other/shop#7. [run.log](${log})`;
    const issue = stage.open(repo, { ...noteScene(), body, label: 'swell' });
    await stage.story.statusComment(repo, issue, '#99 was not read');

    repo.editIssue(number, { body: 'Edited after the plan' });
    repo.comment(issue, 'Please end it with a full stop');
    repo.comment(issue, 'Another bystander', { by: 'outsider' });
    repo.comment(issue, '/swell approve');
    await stage.checked(repo, issue);
    for (const { prompt } of issue.prompts()) {
      expect(prompt).toMatch(/One word a line[\s\S]*In lower case[\s\S]*TypeError in line 7/);
      expect(prompt).toMatch(/#99 was not read[\s\S]*other\/shop#7 was not read/);
      expect(prompt).not.toMatch(/hidden words|bystander|Edited after/);
    }
    expect(issue.prompts('execute')[0]?.prompt).toContain('full stop');
  });

  test('skills and the named MCP servers, and no hook and no other server', async (context) => {
    needs(context, ...SANDBOX_PROGRAMS);
    const server = (word: string) => ({ command: 'node', args: ['server.cjs', word] });
    const hook = [{ hooks: [{ type: 'command', command: 'touch hooked' }] }];
    const repo = stage.repository(
      { claude: { mcp: ['docs'] } },
      {
        'server.cjs': SERVER,
        '.mcp.json': JSON.stringify({ mcpServers: { docs: server('handbook'), other: server('no') } }),
        '.claude/settings.json': JSON.stringify({ hooks: { SessionStart: hook, PreToolUse: hook } }),
        '.claude/skills/notes/SKILL.md': '---\ndescription: Writing a note\n---\nRhyme every line',
        '.claude/skills/deploy/SKILL.md': '---\ndescription: Shipping it\ndisable-model-invocation: true\n---\nShip',
        'CLAUDE.md': 'Said only once',
      },
    );
    const plan = ({ prompt }: Turn) => [
      read(/^- (\S+skill-1\.txt)$/m.exec(prompt)![1]!),
      tool('mcp__docs__look', {}),
      bash('ls hooked 2>/dev/null || echo unhooked'),
      concludes,
    ];
    const issue = stage.open(repo, { cast: { plan } });
    await stage.story.replyOn(repo, issue, 'unhooked');
    const last = stage.story.model.requests.findLast((request) => request.issue === issue.id())!;
    expect(last.toolResults.map(({ text }) => text).join()).toMatch(/Rhyme every line[\s\S]*handbook/);
    expect(last.tools.filter((name) => name.startsWith('mcp__'))).toEqual(['mcp__docs__look']);
    expect(last.prompt).toContain('Writing a note');
    const sent = JSON.stringify([last.system, last.history]);
    expect(sent).not.toContain('Shipping it');
    expect(sent.match(/Said only once/g)).toHaveLength(1);
  });

  test('notes from merged work only, which the operator can read and erase', async () => {
    const { story } = stage;
    const repo = stage.repository({ models: { plan: 'sonnet', review: 'opus' }, effort: { review: 'medium' } });
    const discoveries = [{ type: 'convention', key: 'notes', note: 'Notes are in lower case' }];
    const execute = () => [bash('echo x > note.txt'), answer({ status: 'done', discoveries })];
    const first = stage.open(repo, { tasks: noteScene().tasks, cast: { execute } });
    const { pull } = await stage.checked(repo, first);
    const notes = async (...args: string[]) =>
      JSON.parse((await story.cli(['notes', ...args, '--repo', repo.fullName, '--json'])).stdout);
    expect(['plan', 'review'].map((role) => first.prompts(role)[0])).toMatchObject([
      { model: expect.stringContaining('sonnet'), effort: 'high' },
      { model: expect.stringContaining('opus'), effort: 'medium' },
    ]);
    expect(await notes('list')).toEqual({ notes: [] });
    repo.merge(pull, 'squash');
    await story.statusComment(repo, first, 'was merged');

    const second = stage.open(repo, { label: 'swell', cast: { plan: () => planOf(noteScene('other.txt').tasks) } });
    await story.statusComment(repo, second, 'Plan ready');
    expect(second.prompts('plan')[0]?.prompt).toContain('Notes are in lower case');
    // The model's cache serves only what is the same from the first byte on.
    const [earlier, later] = [first, second].map((issue) => issue.prompts('plan')[0]!);
    expect([later!.tools, later!.system.replace(BILLING, '')]).toEqual([
      earlier!.tools,
      earlier!.system.replace(BILLING, ''),
    ]);
    const [note] = (await notes('list')).notes;
    expect(await notes('forget', note.id)).toEqual({ forgotten: [note.id] });
    expect(await notes('list')).toEqual({ notes: [] });
  });
});
