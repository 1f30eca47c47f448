import { userNamed, type World } from '../state/world.ts';

/** Who acts: `maintainer` (the default), `outsider`, or any other login. One that ends in `[bot]` is a bot. */
export interface By {
  by?: string;
}

/** An issue or a pull request, or its number. */
export type Numbered = number | { number: number };

export const actor = (world: World, { by = 'maintainer' }: By = {}) => userNamed(world, by);

export const numberOf = (subject: Numbered) => (typeof subject === 'number' ? subject : subject.number);

export const idOf = (subject: number | { id: number }) => (typeof subject === 'number' ? subject : subject.id);
