import type { Inquiry, Issue } from '../../schemas/issue.ts';
import type { Step } from '../../schemas/job.ts';
import { LIMITS } from '../../schemas/limits.ts';
import { shorten } from '../intake/shorten.ts';
import type { Refusal } from './transitions.ts';

const KEPT_REPLIES = 10;
const MOST_OPEN = 5;

export type Reply = NonNullable<Inquiry['reply']>;

/** It runs beside the work, which neither waits for it nor stops it. */
export function isInquiry({ kind }: Step): boolean {
  return kind === 'ask';
}

export function openInquiries({ inquiries }: Issue): Inquiry[] {
  return inquiries.filter(({ reply }) => reply === null);
}

export function addInquiry(issue: Issue, inquiry: Omit<Inquiry, 'reply'>): Refusal | null {
  if (inquiry.text.length > LIMITS.answerChars)
    return `That is longer than ${LIMITS.answerChars} characters. Shorten it.`;
  if (openInquiries(issue).length >= MOST_OPEN) return `${MOST_OPEN} questions are open here. Wait for their answers.`;
  if (!issue.inquiries.some(({ key }) => key === inquiry.key)) issue.inquiries.push({ ...inquiry, reply: null });
  return null;
}

/** Stores the reply, which has it posted. The oldest replies give way. */
export function replyTo(issue: Issue, inquiry: Pick<Inquiry, 'key' | 'thread'> & Partial<Inquiry>, reply: Reply): void {
  const others = issue.inquiries.filter(({ key }) => key !== inquiry.key);
  const kept = others.filter((other) => other.reply !== null).slice(1 - KEPT_REPLIES);
  const text = shorten(reply.text, LIMITS.answerChars);
  const replied = { author: 'swell', text: '', onPull: false, task: null, ...inquiry, reply: { ...reply, text } };
  issue.inquiries = [...kept, replied, ...others.filter((other) => other.reply === null)];
}

/** A cancel ends these too. */
export function dropInquiries(issue: Issue): void {
  issue.inquiries = issue.inquiries.filter(({ reply }) => reply !== null);
  issue.active = issue.active.filter(({ step }) => !isInquiry(step));
}
