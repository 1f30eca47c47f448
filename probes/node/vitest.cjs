// Wraps the method through which Vitest calls its reporters. `--reporter` would drop the project's own.
const { readdirSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { beginRun, guarded, insideTest, mainFile } = require('./record.cjs');

const STATUSES = { pass: 'passed', fail: 'failed' };

function recordTask(run, file, task, titles, underFailedHook) {
  const { state, errors, retryCount } = task.result ?? {};
  const skipped = task.mode === 'skip' || task.mode === 'todo' || task.result?.pending;
  const path = file.projectName ? [`[${file.projectName}]`, ...titles] : titles;
  if (task.tasks) {
    // A suite has errors of its own when it did not load, or when one of its hooks failed.
    if (errors?.length && task === file) run.loadError(file.filepath, errors[0]);
    else if (errors?.length) run.test(file.filepath, path, 'failed', errors[0]);
    for (const child of task.tasks) {
      recordTask(run, file, child, [...titles, child.name], underFailedHook || errors?.length > 0);
    }
  } else if (STATUSES[state]) run.test(file.filepath, path, STATUSES[state], errors?.[0], retryCount > 0);
  else if (skipped && !underFailedHook) run.test(file.filepath, path, 'skipped');
  else run.stop(`some tests of ${file.filepath} did not run`);
}

function wrap(prototype) {
  const { report } = prototype;
  let run;
  const observe = guarded((event, subject, _errors, reason) => {
    if ((event === 'onTestRunStart' || event === 'onPathsCollected') && !insideTest()) run = beginRun('vitest');
    if (!run || (event !== 'onTestRunEnd' && event !== 'onFinished')) return;
    for (const file of subject.map((module) => module.task ?? module)) recordTask(run, file, file, []);
    if (reason === 'interrupted') run.stop('it was interrupted');
    run.end();
    run = undefined;
  });
  prototype.report = function (...values) {
    observe(...values);
    return Reflect.apply(report, this, values);
  };
}

module.exports = function watchVitest() {
  if (!mainFile.endsWith('/vitest/vitest.mjs')) return;
  const chunks = join(dirname(mainFile), 'dist/chunks');
  // Vitest needs the same module before it can start, so the wrapper is in place in time.
  for (const name of readdirSync(chunks).filter((each) => each.startsWith('cli-api.'))) {
    import(pathToFileURL(join(chunks, name)))
      .then((chunk) => wrap(Object.values(chunk).find((value) => value?.name === 'Vitest').prototype))
      .catch(() => {});
  }
};
