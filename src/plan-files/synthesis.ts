import { InputError } from '../../schemas/errors.ts';
import { DEFAULT_PRIORITY } from '../../schemas/issue-text.ts';
import type { Plan } from '../../schemas/plan.ts';
import { assembleDrafts, idFromTitle, loosePlan } from './assemble.ts';
import { headline, isFields, itemsAt, keyOf, paragraphs, prose, sections, textAt, textsAt } from './loose-fields.ts';
import type { Data, Files, IssuesContent, Warn } from './reading.ts';
import { isFinished } from './status-words.ts';

const SECTIONS = {
  Strengths: ['strengths', 'key_strengths', 'pros'],
  Challenges: ['challenges', 'main_challenges', 'cons'],
  Decisions: ['decisions_locked'],
  'Next steps': ['next_steps'],
  Score: ['score'],
};

/** A brainstorm's top ideas, in the file's order. Parked ideas were decided against, and stay out. */
export function readSynthesis(data: Data, { warn }: Files): IssuesContent {
  const key = ['top_ideas', 'ideas', 'solutions'].find((name) => keyOf(data.value, name));
  if (!key) {
    throw new InputError(`${data.path}: this brainstorm lists no ideas. Add "top_ideas", each with a "title".`);
  }
  const topic = textAt(data.value, 'topic');
  const entries = itemsAt(data.value, key).map((item, index) => {
    const idea = isFields(item) ? item : { title: item };
    const place = data.placeOf(key, index);
    const description = paragraphs(...textsAt(idea, 'description', 'summary', 'implementation_plan.approach'));
    const title = textAt(idea, 'title', 'name', 'idea') || headline(description);
    if (!title) throw new InputError(`${place}: this idea has no "title". Give it one.`);
    const status = textAt(idea, 'status') || 'open';
    const draft = {
      id: idFromTitle(title),
      title,
      body: paragraphs(description, topic && `From a brainstorm on: ${topic}`, ...sections(idea, SECTIONS)),
      status,
      finished: isFinished(status),
      priority: DEFAULT_PRIORITY,
      labels: [],
      depends_on: [],
      plan: planOf(idea, { summary: title, approach: description }, place, warn),
    };
    return { draft, place };
  });
  return assembleDrafts(data.path, entries, warn);
}

/** Next steps are done one after another. */
function planOf(idea: unknown, overview: object, place: string, warn: Warn): Plan | null {
  const steps = itemsAt(idea, 'next_steps').map((step, index) => ({
    ...(isFields(step) ? { description: prose(step), ...step } : { description: prose(step) }),
    id: `T${index + 1}`,
    depends_on: index > 0 ? [`T${index}`] : [],
  }));
  const tasks = steps.length > 0 ? steps : itemsAt(idea, 'implementation_plan.tasks');
  const records = tasks.map((task) => ({ record: isFields(task) ? task : { description: task }, place }));
  return records.length > 0 ? loosePlan(place, records, overview, warn).plan : null;
}
