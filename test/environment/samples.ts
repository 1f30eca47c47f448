import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/* Small projects whose one test wants `answer` to be 42. The benchmark uses them too. */

const CARGO_TOML =
  '[package]\nname = "sample"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nitoa = "=1.0.11"\n';

export const CARGO = {
  'Cargo.toml': CARGO_TOML,
  'src/lib.rs': 'pub fn answer() -> i32 { 42 }\n',
  'tests/answer.rs': '#[test]\nfn answers() { assert_eq!(itoa::Buffer::new().format(sample::answer()), "42"); }\n',
};

export const GO = {
  'go.mod': 'module sample\n\ngo 1.19\n',
  'answer.go': 'package sample\n\nfunc Answer() int { return 42 }\n',
  'answer_test.go':
    'package sample\n\nimport "testing"\n\nfunc TestAnswer(t *testing.T) {\n\tif Answer() != 42 {\n\t\tt.Fatal("wrong answer")\n\t}\n}\n',
};

export const CMAKE = {
  'CMakeLists.txt': `cmake_minimum_required(VERSION 3.16)
project(sample C)
enable_testing()
add_executable(answers src/answer.c src/check.c)
target_compile_definitions(answers PRIVATE DATA="\${CMAKE_SOURCE_DIR}/wanted.txt")
add_test(NAME answers COMMAND answers)
`,
  Makefile: 'test:\n\techo only a demo\n',
  'wanted.txt': '42',
  'src/answer.c': 'int answer(void) { return 42; }\n',
  'src/check.c': `#include <stdio.h>
int answer(void);
int main(void) { int wanted; fscanf(fopen(DATA, "r"), "%d", &wanted); return answer() != wanted; }
`,
};

export const PYTHON = {
  'pyproject.toml': `[project]
name = "sample"
description = "A sample"
version = "0.1.0"
requires-python = ">=3.9"
[build-system]
requires = ["flit_core"]
build-backend = "flit_core.buildapi"
`,
  'src/sample/__init__.py': 'answer = 42\n',
  'tests/test_answer.py': 'import sample\n\ndef test_answer():\n    assert sample.answer == 42\n',
};

export const MAVEN = {
  'pom.xml': `<project><modelVersion>4.0.0</modelVersion>
<groupId>sample</groupId><artifactId>sample</artifactId><version>1</version>
<properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
<dependencies><dependency>
<groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version><scope>test</scope>
</dependency></dependencies></project>`,
  'src/main/java/Sample.java': 'class Sample { static int answer() { return 42; } }\n',
  'src/test/java/SampleTest.java':
    'public class SampleTest { @org.junit.Test public void answers() { org.junit.Assert.assertEquals(42, Sample.answer()); } }\n',
};

export function nodeSample(fields: object = {}) {
  return {
    'package.json': JSON.stringify({
      name: 'sample',
      scripts: { test: 'node check.js' },
      dependencies: { ms: '2.1.3' },
      ...fields,
    }),
    'answer.js': 'module.exports = 42;\n',
    'check.js': "require('node:assert').equal(require('./answer.js'), require('ms')('42'));\n",
  };
}

/** The change that makes a sample's test fail. It keeps the file's size. */
export function broken<Sample extends Record<string, string>>(sample: Sample, path: keyof Sample & string) {
  return { [path]: sample[path]!.replace('42', '41') };
}

/** What leads to this machine's toolchains, registries and certificates, and nothing else of its environment. */
export function toolchainEnv() {
  const wanted =
    /^(PATH|JAVA_HOME|(RUSTUP|CARGO)_HOME|PYENV_ROOT|GO(PROXY|SUMDB)|PIP_(CERT|INDEX_URL)|npm_config_registry|SSL_CERT_(FILE|DIR)|NODE_EXTRA_CA_CERTS|(HTTPS?|NO)_PROXY)$/i;
  // Tests get a fresh HOME, in which these two would find nothing.
  const managers = Object.entries({ RUSTUP_HOME: join(homedir(), '.rustup'), PYENV_ROOT: join(homedir(), '.pyenv') });
  const env = { ...Object.fromEntries(managers.filter(([, folder]) => existsSync(folder))), ...process.env };
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) => (value && wanted.test(name) ? [[name, value] as const] : [])),
  );
}
