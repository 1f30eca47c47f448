import type { Folder } from '../folder.ts';
import type { Ecosystem, Project } from './ecosystem.ts';

const HAS_TESTS = /\b(enable_testing\s*\(|include\s*\(\s*CTest\s*\))/i;
const OPTION = /(?<=\boption\s*\(\s*)\w+/gi;
const TURNS_TESTS_ON = /^(\w+_)?(BUILD|ENABLE|WITH)_?(UNIT_?)?TEST(S|ING)?$|^[A-Z0-9]+_TEST(S|ING)?$/i;

export const cmake: Ecosystem = {
  manifest: /^CMakeLists\.txt$/,
  standalone: [],
  async detect(folder: Folder): Promise<Project> {
    const lists = await Promise.all(folder.find(/^(tests?\/)?CMakeLists\.txt$/).map((path) => folder.read(path)));
    const text = lists.join('\n').replace(/#.*/g, '');
    const options = new Set(
      text.match(OPTION)?.filter((name) => TURNS_TESTS_ON.test(name) && !/^(NO|SKIP|DISABLE)_/i.test(name)),
    );
    const build = folder.find(/^build(\/|$)/).length > 0 ? 'cmake-build' : 'build';
    const configure = [`cmake -S . -B ${build}`, ...[...options].map((name) => `-D${name}=ON`)].join(' ');
    const test = { kind: 'test', command: `ctest --test-dir ${build} --output-on-failure` };
    return {
      tool: 'cmake',
      // Configuring may download dependencies. The build does it again, so that globs find new files.
      setup: configure,
      checks: [
        { kind: 'build', command: `${configure} && cmake --build ${build} --parallel "$(getconf _NPROCESSORS_ONLN)"` },
        ...(HAS_TESTS.test(text) ? [test] : []),
      ],
      dependsOn: (text.match(/(?<=add_subdirectory\s*\(\s*"?)\.\.\/[^\s")]+/gi) ?? []).map((path) =>
        folder.resolve(path),
      ),
    };
  },
};
