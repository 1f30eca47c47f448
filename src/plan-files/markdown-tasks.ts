import { append } from '../domain/queue/ordered-groups.ts';
import { fieldNamed } from './columns.ts';
import { looseId } from './id-references.ts';
import { quoted } from './loose-fields.ts';
import { fieldsOf } from './markdown-fields.ts';
import { type Item, seriesOf } from './markdown-items.ts';
import { type Markdown, wordsOf } from './markdown-tree.ts';

export interface Selection {
  /** The fullest listing of the tasks. */
  main: Item[];
  /** Further tasks, and other listings of the same ones. */
  more: Item[];
  /** Items that are neither a task nor a part of one, by the reason. */
  leftOut: Map<string, Item[]>;
}

const TASKS =
  /^(?:(?:implementation|detailed|development) )?(?:tasks?(?: (?:list|breakdown|details|structure|progress|checklist))?|to-? ?dos?(?: list)?|(?:work|action) items|work breakdown|任务(?:列表|清单|分解|拆分|拆解|详情)?)$/;
/** Such as "Backend tasks" and "Tasks: Shop". */
const SOME_TASKS = /^(?:\S+ ){1,3}tasks$|^tasks?(?: list)? ?[:：–—-]|: tasks$/;
const STEPS = /^(?:implementation )?steps$|^(?:实现|实施)?步骤$/;
const OTHER_TOPIC =
  /^(?:\S+ ){0,2}(?:decisions?|risks?|requirements|questions|criteria|assumptions|notes|legend|references|non-goals)(?: (?:and|&) .*| log| assessment)?$|^(?:out of scope|deferred|future|definition of done)\b|^(?:架构|设计)?决策$|^风险$|^验收标准$/;

const STAGE = /^[^\p{L}]*(?:phase|stage|milestone|issue|阶段) ?#?\d/iu;

/** A numbered part of the work. It is a task where the file has no finer ones. */
export function isStage({ kind, text }: Item): boolean {
  return kind === 'heading' && STAGE.test(text);
}

/** Its list follows a label such as `**Success criteria**:`. */
function isCriterionOfStage({ node, parents }: Item): boolean {
  const blocks = parents.findLast(isStage)?.body() ?? [];
  const above =
    blocks[blocks.findIndex((block) => block.type === 'list' && block.children.some((child) => child === node)) - 1];
  const label = above?.type === 'paragraph' ? wordsOf(above).split('\n').at(-1) : '';
  return ['criteria', 'verification'].includes(fieldNamed(label ?? '') ?? '');
}

function isStep({ text }: Item): boolean {
  return /^\W*step/i.test(text);
}

/** A heading's words, without its number, its marks and an aside. */
function topicOf({ kind, id, text }: Item): string {
  if (kind !== 'heading' || id) return '';
  return text
    .toLowerCase()
    .replace(/^[^\p{L}]+|\s*[(（][^()（）]*[)）]$|[^\p{L}\p{N}]+$/gu, '')
    .trim();
}

function isUnder(item: Item, parents: ReadonlySet<Item>): boolean {
  return item.parents.some((parent) => parents.has(parent));
}

function isTaskTable({ columns = [] }: Item): boolean {
  const has = (...fields: string[]): boolean => fields.some((field) => columns.includes(field));
  return has('task') || (has('id') && has('depends_on', 'status', 'files', 'criteria'));
}

/** Plain bullets and the rows of other tables are prose, unless they stand where the tasks are. */
function looksLikeTask(item: Item): boolean {
  if (item.kind === 'row') return isTaskTable(item) || item.id !== '';
  return item.kind === 'checkbox' || (item.kind === 'heading' && item.id !== '');
}

/** The headings that say that they hold the tasks. Under a task, "Steps" and "Subtasks" are its own. */
function taskSections(items: Item[]): Set<Item> {
  const around = (chosen: Item[]): Set<Item> => new Set(chosen.flatMap(({ parents }) => parents));
  const withIds = around(items.filter((item) => item.id && looksLikeTask(item)));
  const withBoxes = around(items.filter(({ kind }) => kind === 'checkbox'));
  const filled = around(items.filter((item) => item.kind !== 'row' || looksLikeTask(item)));
  const headings = (pattern: RegExp): Item[] =>
    items.filter((item) => {
      if (!filled.has(item) || !pattern.test(topicOf(item)) || OTHER_TOPIC.test(topicOf(item))) return false;
      return withIds.has(item) || !item.parents.some(({ id }) => id);
    });
  const plain = headings(TASKS);
  // A title that speaks of tasks yields to a section that does.
  const named = [
    ...plain,
    ...headings(SOME_TASKS)
      .filter((item) => !plain.some(({ parents }) => parents.includes(item)))
      // Beside tasks with ids, "Parallel tasks" over a few bullets is a remark on them.
      .filter((item) => withIds.size === 0 || withIds.has(item) || withBoxes.has(item)),
  ];
  const hasTaskHeadings = items.some(({ kind, id }) => kind === 'heading' && id);
  return new Set(named.length > 0 || hasTaskHeadings ? named : headings(STEPS));
}

/** Sorts a document's items by where they stand and what they carry, never by how their ids begin. */
export function selectTasks(markdown: Markdown, items: Item[]): Selection {
  const sections = taskSections(items);
  const reasons = new Map<Item, string>();
  const eligible = items.filter((item) => {
    const owner = item.parents.findLast((parent) => sections.has(parent) || OTHER_TOPIC.test(topicOf(parent)));
    // The document's title may be about anything.
    const isTitle = owner === items[0] && owner?.siblings.length === 1 && owner.line <= item.line;
    if (owner && !sections.has(owner) && !isTitle) reasons.set(item, `it stands under ${quoted(owner.text)}`);
    else if (sections.size > 0 && !isUnder(item, sections)) {
      reasons.set(item, `the tasks are under ${quoted([...sections][0]?.text ?? '')}`);
    }
    return !reasons.has(item) && !sections.has(item) && (item.text !== '' || item.kind !== 'bullet');
  });
  const main = mainListing(markdown, eligible, sections, reasons);

  const tasks = new Set(main);
  const ids = new Set(main.map(({ id }) => looseId(id)));
  const series = new Set(main.filter(({ id }) => id).map(({ id }) => seriesOf(id)));
  const homes = new Set(main.map(({ parents }) => parents.at(-1)));
  const levels = new Set(main.map(({ siblings }) => siblings));
  const groups = new Set([...main, ...sections].flatMap(({ parents }) => parents));
  const more: Item[] = [];
  const leftOut: Selection['leftOut'] = new Map();
  for (const item of items.filter((each) => !tasks.has(each))) {
    const isPart = isUnder(item, tasks);
    const isDeclared = !reasons.has(item) && isUnder(item, sections);
    // A criterion that begins with a task's id must not tick that task.
    const isRemark = item.kind === 'checkbox' && OTHER_TOPIC.test(topicOf(item.parents.at(-1) ?? item));
    const isRepeat = item.id !== '' && ids.has(looseId(item.id)) && !isRemark;
    const isNumberedAlike = item.id !== '' && series.has(seriesOf(item.id));
    const isBeside = item.kind === 'checkbox' && main[0]?.kind === 'checkbox' && homes.has(item.parents.at(-1));
    // Bare numbers also count steps and risks, so only a table of tasks or the word "Task" makes them the same.
    const isComparable = !/^\d/.test(item.id) || (item.kind === 'row' ? isTaskTable(item) : !isStep(item));
    const isListed = looksLikeTask(item) && isComparable && (isRepeat || (isNumberedAlike && !reasons.has(item)));
    const isFurther =
      !isPart &&
      !reasons.has(item) &&
      looksLikeTask(item) &&
      (isBeside || (isDeclared && item.id !== '' && (!item.cells || isTaskTable(item))));
    if ((isListed && (!isPart || !isRepeat || item.kind === 'row')) || (isFurther && !groups.has(item))) {
      more.push(item);
      if (!isRepeat) tasks.add(item);
    } else if (!isPart && !sections.has(item) && !(isRepeat && isComparable)) {
      const isTopic = groups.has(item) || OTHER_TOPIC.test(topicOf(item)) || fieldNamed(item.text);
      const isAmongTasks =
        levels.has(item.siblings) && (item.kind !== 'heading' || item.parents.length > 1 || isDeclared);
      const home = item.parents.at(-1);
      const isLoose = item.kind === 'bullet' && home && sections.has(home) && (home !== items[0] || homes.has(home));
      if (item.kind === 'heading' && groups.has(item)) reasons.set(item, 'it groups the tasks below it');
      const isMissed = isStage(item) && !groups.has(item);
      if (!looksLikeTask(item) && !isMissed && (isTopic || !(isAmongTasks || isLoose))) continue;
      append(leftOut, reasons.get(item) ?? 'the tasks are written in another form', item);
    }
  }
  return { main, more, leftOut };
}

function mainListing(markdown: Markdown, items: Item[], sections: Set<Item>, reasons: Map<Item, string>): Item[] {
  const checkboxes = new Set<unknown>(items.filter(({ kind }) => kind === 'checkbox').map(({ node }) => node));
  const hasFields = (item: Item): boolean => {
    const body = item.body();
    const end = body.findIndex((block) => block.type === 'heading');
    // A bare checkbox counts as a criterion, but says nothing about whether its heading is a task.
    const own = (end < 0 ? body : body.slice(0, end)).filter(
      (block) => block.type !== 'list' || !checkboxes.has(block.children[0]),
    );
    return Object.keys(fieldsOf(markdown, own)).some((field) => field !== 'description' && field !== 'status');
  };
  const ofKind = (kind: Item['kind']): Item[] => items.filter((item) => item.kind === kind);
  const outermost = (chosen: Item[], all = new Set(chosen)): Item[] => chosen.filter((item) => !isUnder(item, all));
  const isDeclared = (item: Item): boolean => isUnder(item, sections);
  const rows = ofKind('row').filter((row) => isTaskTable(row) || (row.id && isDeclared(row)));
  const outer = new Set(ofKind('heading').flatMap(({ parents }) => parents.slice(-1)));
  const sectionHeadings = (): Item[] =>
    ofKind('heading').filter((item) => isDeclared(item) && !fieldNamed(item.text) && !OTHER_TOPIC.test(topicOf(item)));
  const namedBoxes = ofKind('checkbox').filter(({ id }) => id);
  const isInSection = ({ parents }: Item): boolean =>
    parents.some((each) => sections.has(each) && each.parents.length > 0);
  const namedItems =
    namedBoxes.length > 0 ? namedBoxes : ofKind('bullet').filter((item) => item.id && isInSection(item));
  const areIdsUnique = new Set(namedItems.map(({ id }) => id)).size === namedItems.length;
  // "P0: Urgent" over nothing but list items with ids of their own is a group. Criteria count anew in each task.
  const isGroup = (heading: Item): boolean =>
    areIdsUnique &&
    !/^\W*(?:task|step)\b /i.test(heading.text) &&
    heading.body()[0]?.type === 'list' &&
    namedItems.some(({ id, parents }) => parents.at(-1) === heading && seriesOf(id) !== seriesOf(heading.id)) &&
    !hasFields(heading);
  const named = ofKind('heading').filter(({ id }) => id);
  const grouping = new Set(named.filter(isGroup).map(({ id }) => seriesOf(id)));
  const stages = outermost(items.filter(isStage));
  const listings = [
    () => ownersOfSteps(named),
    () =>
      taskHeadings(
        named.filter((item) => !grouping.has(seriesOf(item.id)) || hasFields(item)),
        hasFields,
        reasons,
      ),
    () => rows.filter(({ id }) => /^\D/.test(id)),
    () => outermost(namedItems),
    () => rows.filter(({ id }) => id),
    () =>
      outermost(
        sectionHeadings()
          .filter((item) => !/^\W*(?:phase|wave|stage|milestone)\b/i.test(item.text))
          .filter(hasFields),
      ),
    () => (outermost(ofKind('checkbox')).every(isCriterionOfStage) && checkboxes.size > 0 ? stages : []),
    () => outermost(ofKind('checkbox')),
    () => rows,
    () => outermost(ofKind('bullet').filter(isDeclared)),
    () => sectionHeadings().filter((item) => !outer.has(item)),
    () => ofKind('row').filter(({ id }) => /^\D+\d/.test(id)),
    () => stages,
  ];
  for (const listing of listings) {
    const found = listing();
    if (found.length === 0) continue;
    const [chosen, lists] = [new Set(found), new Set(found.map(({ siblings }) => siblings))];
    const isWhole = found[0]?.kind !== 'heading' || !found[0].id;
    // An item does not stop being a task because only its neighbours have ids.
    const isNeighbour = (item: Item): boolean =>
      lists.has(item.siblings) &&
      (item.kind === 'heading'
        ? !item.id && !OTHER_TOPIC.test(topicOf(item)) && isDeclared(item) && (isWhole || hasFields(item))
        : item.kind === found[0]?.kind && item.kind !== 'row' && item.text !== '');
    return items.filter((item) => chosen.has(item) || isNeighbour(item));
  }
  return [];
}

/** Steps that count anew in each section are no tasks themselves: those sections are. */
function ownersOfSteps(named: Item[]): Item[] {
  const firsts = named.filter(({ id }) => id === named[0]?.id);
  if (!named.every(isStep) || firsts.length < 2) return [];
  const depth = firsts[0]?.parents.findIndex((parent, index) => parent !== firsts[1]?.parents[index]) ?? -1;
  const owners = named.map(({ parents }) => parents[depth]);
  return owners.every((owner) => owner !== undefined) ? owners : [];
}

/** Of headings in different numberings, one may group the tasks or be a part of one. Their fields tell which. */
function taskHeadings(headings: Item[], hasFields: (item: Item) => boolean, reasons: Map<Item, string>): Item[] {
  const numbering = (item: Item): string => (isStep(item) ? 'step' : seriesOf(item.id));
  if (new Set(headings.map(numbering)).size < 2) return headings;
  const described = new Set(headings.filter(hasFields));
  const all = new Set(headings);
  const parts = new Set<Item>();
  for (const item of headings) {
    const parent = item.parents.findLast((each) => all.has(each));
    if (!parent || numbering(parent) === numbering(item)) continue;
    if (described.has(parent) || isStep(item)) parts.add(item);
    else reasons.set(parent, 'it groups the tasks below it');
  }
  const rest = headings.filter((item) => !parts.has(item) && !reasons.has(item));
  const models = rest.filter((item) => described.has(item));
  const [levels, numberings] = [new Set(models.map(({ parents }) => parents.length)), new Set(models.map(numbering))];
  for (const item of models.length > 0 ? rest : []) {
    if (levels.has(item.parents.length) || numberings.has(numbering(item))) continue;
    reasons.set(item, 'it has neither the level nor the fields of the tasks');
  }
  return rest.filter((item) => !reasons.has(item));
}
