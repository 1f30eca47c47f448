import type { Conclusion } from '../../schemas/answers.ts';
import type { Inquiry } from '../../schemas/issue.ts';
import { LIMITS } from '../../schemas/limits.ts';
import type { Reply } from '../domain/inquiries.ts';
import { folded, paragraphs } from './layout.ts';
import { block, fit, inline } from './text.ts';

export const CONCLUSIONS: Record<Conclusion['kind'], string> = {
  answered: 'Answered',
  'already-fixed': 'Already fixed',
  'works-as-designed': 'Works as designed',
  'cannot-reproduce': 'Cannot be reproduced',
  duplicate: 'A duplicate',
};

const BY_MODEL = '<sub>Written by a model that read the code.</sub>';
const LEFT_OPEN =
  'Swell made no change for this, and leaves the issue open. If one is needed after all, say so with `/swell plan <guidance>`.';

/** For the status comment. */
export function conclusionText({ text }: Conclusion): string {
  return paragraphs(LEFT_OPEN, folded('The conclusion and its evidence', block(text, LIMITS.answerChars)));
}

/** The comment that answers an inquiry. A conclusion is the answer to the issue itself, so it quotes no question. */
export function inquiryReply({ text: asked, task }: Inquiry, { kind, text }: Reply): string {
  const body = block(text, LIMITS.answerChars);
  const quote = asked && `> ${inline(asked, 300)}`;
  const name = inline(task ?? '', 40);
  if (kind === 'amended') return fit(paragraphs(`**Task ${name} is amended.**`, body));
  if (kind === 'failed') {
    const opening = task === null ? 'Swell could not answer this.' : `Task ${name} was not amended.`;
    return fit(paragraphs(quote, `**${opening}**`, body, 'Give the command again once that is settled.'));
  }
  if (kind === 'explained') return fit(paragraphs(quote, body, 'No code was changed.'));
  return fit(quote ? paragraphs(quote, body, BY_MODEL) : paragraphs(`**${CONCLUSIONS[kind]}**`, body, LEFT_OPEN));
}
