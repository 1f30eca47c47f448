#!/usr/bin/env node
import { CommanderError } from 'commander';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { EXIT, typed } from '../commands/terminal.ts';
import { printable } from '../render/terminal-table.ts';
import { addExamples } from './examples.ts';
import { program, REGISTERED } from './program.ts';

/** The registry's commands get their details only when they are asked for. */
async function main(setExitCode: (code: number) => void): Promise<void> {
  const swell = program(setExitCode);
  const asked = process.argv.slice(2).find((word) => word !== 'help');
  const group = swell.commands.find((command) => command.name() === asked);
  if (group && REGISTERED.has(group.name())) {
    await (await import('./registered.ts')).addRegistered(group, async (...given) => {
      setExitCode(await (await import('./perform.ts')).perform(...given));
    });
  }
  addExamples(swell);
  await swell.parseAsync();
}

function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  const message = messageOf(error);
  process.stderr.write(`swell: ${printable(typed(message))}\n`);
  if (process.argv.includes('--json')) process.stdout.write(`${JSON.stringify({ status: 'error', error: message })}\n`);
  return error instanceof InputError ? EXIT.badInput : EXIT.failed;
}

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', () => {});
let exitCode: number = EXIT.done;
await main((code) => (exitCode = code)).catch((error: unknown) => (exitCode = explain(error)));
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
process.exit(exitCode);
