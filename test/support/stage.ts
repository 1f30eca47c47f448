import { afterAll, beforeAll } from 'vitest';
import { direct } from './director.ts';
import { startStory } from './story.ts';
import type { Env } from './swell-process.ts';

export { type Cast, does, gate, shellProject } from './director.ts';

/** One server for all the tests of a file. */
export function sharedStage(env: Env = {}) {
  const stage = {} as ReturnType<typeof direct>;
  beforeAll(async () => {
    Object.assign(stage, direct(await startStory({ env })));
  });
  afterAll(() => stage.story?.close());
  return stage;
}
