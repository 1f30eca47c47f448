const { fileURLToPath } = require('node:url');
const { beginRun, guarded, insideTest, mainFile } = require('./record.cjs');

/** tape names no file, so it is taken from the outermost frame of the project's own code that declared the test. */
function declaringFile() {
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, { stackTraceLimit: 30, prepareStackTrace: (_error, frames) => frames });
  const files = new Error().stack.map((frame) => frame.getFileName() ?? '');
  Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  const loader = files.findIndex((file) => file.startsWith('node:internal'));
  const own = files
    .slice(0, loader < 0 ? undefined : loader)
    .filter((file) => /^(\/|file:)/.test(file) && !file.includes('/node_modules/') && !file.startsWith(__dirname))
    .pop();
  return own?.startsWith('file:') ? fileURLToPath(own) : own;
}

function throwingFile({ stack }) {
  const files = [...stack.matchAll(/^(?: +at (?:.*? \()?)?(?:file:\/\/)?(\/.+?):\d+/gm)].map(([, file]) => file);
  return files.findLast((file) => !file.includes('/node_modules/'));
}

module.exports = function watchTape(on) {
  const unfinished = new Map();
  let run;
  let harness;
  let running;

  function record(test) {
    const { file, titles, error } = unfinished.get(test);
    unfinished.delete(test);
    run.test(file, titles, test._skip || test._todo ? 'skipped' : error ? 'failed' : 'passed', error);
  }

  function begin() {
    run = beginRun('tape');
    process.once('uncaughtExceptionMonitor', guarded(recordThrow));
    process.once(
      'exit',
      guarded(() => [...unfinished].map(([test, { error }]) => error && record(test))),
    );
  }

  // A throw ends the whole run. It belongs to the test that was running, or else to a file that was loading.
  function recordThrow(error) {
    if (unfinished.has(running)) unfinished.get(running).error ??= error;
    else if (!running) run.loadError(throwingFile(error) ?? mainFile, error);
  }

  if (mainFile.endsWith('/node_modules/tape/bin/tape')) begin();
  on('Test', 'prerun', (test) => {
    running = test;
  });
  on('Results', '_push', (results, test) => {
    if (!run && !insideTest()) begin();
    if (run) harness ??= results;
    if (results === harness) unfinished.set(test, { file: declaringFile(), titles: [test.name] });
  });
  on('Test', 'test', (parent, test) => {
    const known = unfinished.get(parent);
    if (known) unfinished.set(test, { file: known.file, titles: [...known.titles, test.name] });
  });
  on('Test', 'result', (test, { ok, todo, name, error }) => {
    if (ok === false && !todo && unfinished.has(test)) unfinished.get(test).error ??= error ?? name ?? 'failed';
  });
  on('Test', 'end', (test) => unfinished.has(test) && record(test));
  on('Results', 'done', (results) => results === harness && run.end());
};
