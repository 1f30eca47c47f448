import { readThreads } from '../engine/deliveries/threads.ts';
import { issueSlash } from './issue-command.ts';

export const fix = {
  slash: issueSlash({
    usage: 'fix [text]',
    summary: 'Revise the pull request',
    reach: 'pull',
    read: (argument) => ({ text: argument.trim() }),
    async event({ text }, { issue }, context) {
      const threads = issue.pull ? await readThreads(context, issue.pull.number, context.threads) : [];
      // In a thread, the command's words are part of the thread already.
      const asked =
        context.threads === 'waiting' ? { source: 'command' as const, text } : { source: 'review' as const, text: '' };
      return { type: 'revise', request: { key: context.key, ...asked, threads, failures: [] }, head: null };
    },
  }),
};

export const verify = {
  slash: issueSlash({
    usage: 'verify',
    summary: 'Check the pull request again',
    reach: 'pull',
    event: () => ({ type: 'verify' }),
  }),
};

export const update = {
  slash: issueSlash({
    usage: 'update',
    summary: 'Bring the pull request up to date with its base',
    reach: 'pull',
    event: () => ({ type: 'update', reason: 'asked' }),
  }),
};
