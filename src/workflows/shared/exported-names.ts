const NAME = '([\\p{L}_$][\\p{L}\\p{N}_$]*)';

function declaration(pattern: string): RegExp {
  return new RegExp(pattern.split('NAME').join(NAME), 'gmu');
}

const DECLARATIONS: [file: RegExp, declaration: RegExp][] = [
  [
    /\.(?:[cm]?[jt]sx?|vue|svelte)$/,
    declaration(
      '^[ \\t]*(?:export +(?:(?:declare|abstract|async|const(?= enum)) +)*(?:function[ *]+|(?:class|const|let|var|type|interface|enum) +)|(?:module\\.)?exports\\.)NAME',
    ),
  ],
  [/\.py$/, declaration('^(?:async def|def|class) +(?!_)NAME')],
  [/\.go$/, declaration('^(?:func|type|var|const) +(?=\\p{Lu})NAME')],
  [/\.rs$/, declaration('^pub +(?:(?:async|unsafe|const(?= fn)) +)*(?:fn|struct|enum|trait|type|const|static) +NAME')],
];
const EXPORT_LIST = /^[ \t]*(?:export +(?:type +)?|module\.exports *= *)\{([^{}]*)\}/gm;
const TOP_LEVEL = declaration(
  '^(?:[a-z]+ +){0,3}?(?:func|fun|class|type|struct|interface|enum|object|protocol|var|val|const) +(?:\\([^)\\n]*\\) *)?NAME',
);

function namesIn(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].flatMap(([, name]) => name ?? []);
}

/** The names that a JavaScript, TypeScript, Python, Go or Rust file offers to others. */
export function exportsOf(path: string, text: string): string[] {
  const pattern = DECLARATIONS.find(([file]) => file.test(path))?.[1];
  if (!pattern) return [];
  const listed = namesIn(text, EXPORT_LIST)
    .flatMap((list) => list.replace(/\/\/.*/g, '').split(','))
    .flatMap((entry) => /[\w$]+$/.exec(entry.replace(/:.*/s, '').trim())?.[0] ?? []);
  return [...new Set([...namesIn(text, pattern), ...listed])].filter((name) => name !== 'default');
}

/** In these languages a file is used through what it declares, and nobody writes its name. */
export function packageNamesOf(path: string, text: string): string[] {
  return /\.(?:go|kt|swift|cs|scala)$/.test(path) ? [...new Set(namesIn(text, TOP_LEVEL))] : [];
}
