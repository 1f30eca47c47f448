import type { EventBody, StepResult } from '../../schemas/event.ts';

/** For the events whose stored names say too little. */
const WORDS: Record<string, string> = {
  trigger: 'labelled',
  asked: 'the planner asks',
  concluded: 'no change is needed',
  listed: 'findings are ready',
  worded: 'amendment worded',
  'compare-needed': 'may overlap with other issues',
  compared: 'compared with other issues',
  placed: 'placed in the queue',
  prepared: 'ready for its tasks',
  'step-progressed': 'edits saved',
  'train-placed': 'placed in the merge train',
  'train-bypassed': 'kept out of the merge train',
  'train-outdated': 'behind the base',
  'train-suspected': 'breaks the merge train',
  'train-left': 'left the merge train',
  fits: 'passes in the merge train',
  misfits: 'conflicts or fails in the merge train',
  deferred: 'waits for the change that it is stacked on',
  updated: 'branch updated',
  'parents-changed': 'what it is built on has changed',
  diverged: 'not pushed: someone else changed the branch',
  outdated: 'not pushed: the base has moved',
  'pull-changed': 'pull request changed',
  suspended: 'stopped',
  woken: 'the wait is over',
} satisfies Partial<Record<EventBody['type'] | StepResult['kind'], string>>;

export function eventWords(name: string): string {
  return WORDS[name] ?? name.replaceAll('-', ' ');
}
