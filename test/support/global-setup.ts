import { databaseTemplate } from './swell-environment.ts';

/** Made once here, or every worker would make its own at the same time. */
export async function setup() {
  await databaseTemplate();
}
