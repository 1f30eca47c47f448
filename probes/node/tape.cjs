const { fileURLToPath } = require('node:url');
const { beginRun, guarded, insideTest } = require('./record.cjs');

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

module.exports = function watchTape(on) {
  const unfinished = new Map();
  let run;
  let harness;

  function record(test) {
    const { file, titles, error } = unfinished.get(test);
    unfinished.delete(test);
    run.test(file, titles, test._skip || test._todo ? 'skipped' : error ? 'failed' : 'passed', error);
  }

  on('Results', '_push', (results, test) => {
    if (!run && !insideTest()) {
      run = beginRun('tape');
      harness = results;
      process.once(
        'exit',
        guarded(() => [...unfinished].map(([each, { error }]) => error && record(each))),
      );
    }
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
