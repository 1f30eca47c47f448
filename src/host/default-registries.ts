/*
 * The registries that a tool has built in. No tool has a quick way to print them, and a JVM takes seconds to start,
 * so each is asked only once a command wants a host that nothing else allows. None of the questions uses the network.
 */
import { join } from 'node:path';
import { remove, writeFile } from './files.ts';
import type { ProcessSpec } from './host.ts';
import { makeScratch } from './process.ts';

/** Runs a tool in an empty folder, and gives all that it printed. Nothing if it is not installed. */
type Run = (argv: ProcessSpec['argv'], env?: Record<string, string>) => Promise<string>;
type Question = (run: Run, folder: string) => Promise<(string | undefined)[]>;

const GRADLE_BUILD = `
repositories { mavenCentral(); google(); gradlePluginPortal() }
repositories.each { println "repository " + it.url }`;

/** Cargo names its index when it cannot use the proxy. The downloads come from a neighbour of that host. */
const askCargo: Question = async (run, folder) => {
  const env = { CARGO_HOME: folder, CARGO_HTTP_PROXY: 'none://none', CARGO_NET_RETRY: '0', NO_PROXY: '', no_proxy: '' };
  const domain = /https:\/\/index\.([\w-]+\.[\w.-]+)\/config\.json/.exec(
    await run(['cargo', 'search', 'swell'], env),
  )?.[1];
  return domain ? [`*.${domain}`] : [];
};

const askComposer: Question = async (run, folder) => {
  const listing = await run(['composer', 'config', '--global', '--list', '--no-plugins', '--no-interaction'], {
    COMPOSER_HOME: folder,
    COMPOSER_CACHE_DIR: folder,
  });
  return [/^\[repositories\..*url\] https:\/\/([\w.-]+)/m.exec(listing)?.[1]];
};

/** Offline, Maven names the repository in which it would have looked for a plugin. */
const askMaven: Question = async (run, folder) => {
  const places = [`-Duser.home=${folder}`, `-Dmaven.repo.local=${folder}`];
  const output = await run(['mvn', '--batch-mode', '--offline', '--quiet', ...places, 'swell:none:0:none'], {
    MAVEN_OPTS: `-XX:TieredStopAtLevel=1 ${places[0]}`,
  });
  return [/Cannot access \S+ \(https:\/\/([\w.-]+)/.exec(output)?.[1]];
};

const askGradle: Question = async (run, folder) => {
  await writeFile(join(folder, 'settings.gradle'), '');
  await writeFile(join(folder, 'build.gradle'), GRADLE_BUILD);
  const output = await run(['gradle', '--offline', '--no-daemon', '--quiet', 'help'], {
    GRADLE_USER_HOME: join(folder, 'home'),
  });
  return [...output.matchAll(/^repository https:\/\/([\w.-]+)/gm)].map(([, host]) => host);
};

/** For each tool, quickest first, a way to get its hosts as `name:port`. It asks once, and remembers. */
export function defaultRegistries(runIn: (folder: string) => Run): (() => Promise<string[]>)[] {
  async function ask(question: Question): Promise<string[]> {
    const folder = await makeScratch();
    try {
      return (await question(runIn(folder), folder)).flatMap((host) => (host ? `${host}:443` : []));
    } finally {
      await remove(folder);
    }
  }
  return [askCargo, askComposer, askMaven, askGradle].map((question) => {
    let hosts: Promise<string[]> | undefined;
    return () => (hosts ??= ask(question).catch(() => []));
  });
}
