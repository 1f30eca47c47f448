import { expect, test } from 'vitest';
import { skippedAfterFailure } from '../../src/verify/command-chain.ts';

test.for<[string, Record<string, string>, string | null]>([
  ['npm test', { test: 'jest && tsc --noEmit' }, 'tsc --noEmit'],
  ['npm test', { test: 'mocha', posttest: 'eslint .' }, 'eslint .'],
  ['yarn test', { test: 'yarn unit && yarn e2e', unit: 'node unit/test.js', e2e: 'sh e2e.sh' }, 'sh e2e.sh'],
  ['npm test', { test: 'run-s unit types', unit: 'ava', types: 'tsd' }, 'tsd'],
  ['pnpm test', { test: 'pnpm -r test' }, 'the later packages'],
  ['pytest\nmypy src', {}, 'mypy src'],
  ['pnpm -r --no-bail test', {}, null],
  ['pnpm test', { test: 'pnpm lint && vitest run', lint: 'eslint src test' }, null],
  ['cd api && go test ./... && echo done', {}, null],
  ['npm run build && npm test', {}, null],
  ['npm test', { test: 'npm test' }, null],
])('a failing test in %j with the scripts %j skips %j', ([command, scripts, skipped]) => {
  expect(skippedAfterFailure(command, scripts)).toBe(skipped);
});
