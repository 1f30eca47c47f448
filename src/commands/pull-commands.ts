import { readRevision } from '../engine/deliveries/threads.ts';
import { issueSlash } from './issue-command.ts';

export const fix = {
  slash: issueSlash({
    usage: 'fix [text]',
    summary: 'Revise the pull request',
    reach: 'pull',
    read: (argument) => ({ text: argument.trim() }),
    async event({ text }, { issue }, context) {
      return { type: 'revise', request: await readRevision(context, issue, text, context.threads), head: null };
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
