import { bash, costs, done, read, say, write } from '../support/model/index.ts';

/** One function of the sample library, with a call and what it gives. */
export interface Feature {
  name: string;
  code: string;
  example: [call: string, result: string];
  title: string;
}

function testOf({ name, example: [call, result] }: Pick<Feature, 'name' | 'example'>) {
  return `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ${name} } from '../src/${name}.js';

test('${name}', () => assert.equal(${call}, ${result}));
`;
}

export const PROJECT = {
  '.github/swell.yml': 'checks:\n  test: node --test\n',
  'README.md': '# Basket\n\nPrices for a small shop, in cents.\n',
  'package.json': `${JSON.stringify({ name: 'basket', type: 'module' }, null, 2)}\n`,
  'src/subtotal.js': 'export const subtotal = (items) => items.reduce((sum, { cents }) => sum + cents, 0);\n',
  'test/subtotal.test.js': testOf({ name: 'subtotal', example: ['subtotal([{ cents: 250 }, { cents: 100 }])', '350'] }),
};

/** A task of a plan, and what the scripted model does when it is given it. `fixes` names a fault in code that exists. */
export function featureTask(id: string, feature: Feature, more: { depends_on?: string[]; fixes?: string } = {}) {
  const { name, code, title, example } = feature;
  const [source, test] = [`src/${name}.js`, `test/${more.fixes ?? name}.test.js`];
  return {
    task: {
      id,
      title,
      description: `Export \`${name}\` from ${source}, with a test beside the others.`,
      files: [
        { path: source, action: more.fixes ? 'modify' : 'create' },
        { path: test, action: 'create' },
      ],
      depends_on: more.depends_on ?? [],
      criteria: [{ text: `\`${example[0]}\` gives ${example[1]}`, command: `node --test ${test}` }],
      commit: { type: more.fixes ? 'fix' : 'feat', scope: name, subject: title[0]!.toLowerCase() + title.slice(1) },
    },
    steps: () => [
      say('Prices are whole cents here, so I will keep to that. First the test, then the code.'),
      write(test, testOf(feature)),
      write(source, `${code}\n`),
      bash(`node --test --test-reporter=dot ${test}`),
      costs(40 * (code.length + 400)),
      done(`\`${name}\` is in ${source}.`),
    ],
  };
}

export const lookAround = () => [say('I will look at how prices are added up.'), read('src/subtotal.js')];
