import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { IMAGE, importImage } from '../test/support/image.ts';
import { findProgram } from '../test/support/needs.ts';
import { oneIssue } from './latency.ts';
import { type Figure, median, onStage, repeat, seconds, times } from './measure.ts';

const ROUNDS = 5;

/** Gives nothing without Podman. */
export async function image(): Promise<Figure[]> {
  if (!findProgram('podman')) return [];
  const storage = realpathSync(mkdtempSync(join(tmpdir(), 'swell-bench-')));
  try {
    return await onStage({ ...importImage(storage).env, SWELL_WRITE_SPACING_MS: '0' }, async (stage) => {
      const [onHost, inImage] = [stage.repository(), stage.repository({ image: IMAGE })];
      // The first round unpacks the image.
      const [, ...warm] = await repeat(ROUNDS + 1, async (round) => ({
        plain: (await oneIssue(stage, onHost, round)).task,
        imaged: (await oneIssue(stage, inImage, round)).task,
      }));
      const [plain, imaged] = [median(warm.map((round) => round.plain)), median(warm.map((round) => round.imaged))];
      return [
        {
          what: "One task with its checks in a repository's image",
          value: `${seconds(imaged)}: ${times(imaged / plain)} as long as on the host's system (${seconds(plain)})`,
          target: 'adds under 1 s',
          met: imaged - plain < 1000,
        },
      ];
    });
  } finally {
    rmSync(storage, { recursive: true, force: true });
  }
}
