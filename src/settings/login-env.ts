/** The environment of an SSH host's account, without any model credential that its login scripts set. */
export function loginEnv(): Record<string, string> {
  return Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => !/^(?:ANTHROPIC|CLAUDE)_/.test(name))
      .map((name) => [name, process.env[name] ?? '']),
  );
}
