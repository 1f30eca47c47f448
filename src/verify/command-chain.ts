const RUNS_TESTS =
  /\b(?:jest|vitest|mocha|ava|tape?|pytest|unittest|ctest|tox|nox)\b| --test\b|^(?:\S+=\S* )*(?:go|cargo|\S*mvnw?|\S*gradlew?|npm|pnpm|yarn|bun|make)\b.* test\b/;
const SCRIPT_CALL =
  /^(?:\S+=\S* )*(?:npm|pnpm|yarn|bun)(?: run(?:-script)?)?(?: (?:-s|--silent))? (?<name>[\w:.-]+)(?: |$)/;
const IN_SERIES = /^(?:run-s|npm-run-all) (?<names>[\w:. -]+)$/;
/** These stop at the first package that fails. npm's own `--workspaces` goes on. */
const STOPS_AT_A_PACKAGE = /^(?:\S+ )*?(?:pnpm (?:\S+ )*?(?:-r|--recursive)|lerna run|turbo|yarn workspaces) /;
const GOES_ON = /--no-bail|--continue/;
const CHECKS_NOTHING = /^(?:echo|printf|cd|rm|rimraf|exit|true)\b/;

/** The commands that run one after another while each succeeds, with package scripts written out. */
function unroll(command: string, scripts: Record<string, string>, within: string[] = []): string[] {
  const script = (name: string): string[] =>
    [`pre${name}`, name, `post${name}`].flatMap((one) =>
      Object.hasOwn(scripts, one) && !within.includes(one) ? unroll(scripts[one] ?? '', scripts, [...within, one]) : [],
    );
  const parts = command.replaceAll('\\\n', ' ').split(/&&|\n/);
  return parts.flatMap((part) => {
    const text = part.trim();
    const names = SCRIPT_CALL.exec(text)?.groups?.name ?? IN_SERIES.exec(text)?.groups?.names ?? '';
    const called = names.split(' ').flatMap(script);
    return called.length > 0 ? called : text || [];
  });
}

/** What does not run once a test in the command has failed, such as the `tsc` of `jest && tsc`. */
export function skippedAfterFailure(command: string, scripts: Record<string, string>): string | null {
  const chain = unroll(command, scripts);
  if (chain.some((one) => STOPS_AT_A_PACKAGE.test(`${one} `) && !GOES_ON.test(one))) return 'the later packages';
  const runner = chain.findIndex((one) => RUNS_TESTS.test(one));
  const tests = runner >= 0 ? runner : chain.findIndex((one) => /test|spec/.test(one));
  return chain.slice(Math.max(tests, 0) + 1).find((one) => !CHECKS_NOTHING.test(one)) ?? null;
}
