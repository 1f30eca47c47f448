import { answer, costs, done, type Model, type Step, think } from '../support/model/index.ts';
import { type featureTask, lookAround } from './project.ts';

/** An issue, with the model's part in it. */
export interface Scene {
  title: string;
  body: string;
  labels?: string[];
  approach?: string;
  tasks: ReturnType<typeof featureTask>[];
  /** How long the planner takes. */
  thinkingMs?: number;
  /** What its agent does about a conflict. */
  resolution?: Step[];
  /** The planner asks this first. */
  question?: { question: string; options: string[]; recommended: string };
}

export function scriptScenes(model: Model, scenes: Scene[]) {
  const known = new Map<string, Scene>();
  const asked = new Set<Scene>();

  model.script({ role: 'explore' }, () => answer({ files: [] }));
  model.script({ role: 'compare' }, () => answer({ conflicts: [] }));
  model.script({ role: 'repair' }, () => done('I see nothing to change.'));
  model.script({ role: 'resolve' }, ({ issue }) => [...(known.get(issue)?.resolution ?? []), done()]);
  model.script({ role: 'plan' }, ({ issue, prompt, system }): Step[] => {
    // An issue's own text comes before that of the issues that it names.
    const place = ({ body }: Scene) => `${system}${prompt}`.indexOf(body.split('\n')[0]!);
    const [first] = scenes.filter((one) => place(one) >= 0).sort((one, other) => place(one) - place(other));
    const scene = known.get(issue) ?? first;
    if (!scene) throw new Error('The demo has no script for this issue');
    known.set(issue, scene);
    if (scene.question && !asked.has(scene)) {
      asked.add(scene);
      return [answer({ questions: [scene.question], solutions: [] })];
    }
    const solution = {
      summary: `${scene.title}, with tests`,
      approach: scene.approach ?? 'A small pure function over cents, with its own test.',
      analysis: { risk: 'low', complexity: 'low' },
      tasks: scene.tasks.map(({ task }) => task),
    };
    return [
      ...lookAround(),
      think(scene.thinkingMs ?? 0),
      costs(20_000),
      answer({ questions: [], solutions: [solution] }),
    ];
  });
  model.script({ role: 'execute' }, ({ issue, task }) => {
    const work = known.get(issue)?.tasks.find((candidate) => candidate.task.id === task);
    if (!work) throw new Error(`The demo has no script for the task ${task}`);
    return work.steps();
  });
}
