const { beginRun, guarded, mainFile } = require('./record.cjs');

module.exports = function watchAva(on) {
  if (!/\/node_modules\/ava\/(entrypoints\/)?cli\.m?js$/.test(mainFile)) return;
  const run = beginRun('ava');
  const loaded = new Set();
  let planned = 0;

  function record({ type, testFile, title, skip, todo, err }) {
    const details = err?.formattedDetails?.map(({ label, formatted }) => `${label}\n${formatted}`) ?? [];
    const error = [err?.message, ...details].filter(Boolean).join('\n');
    if (type === 'selected-test') {
      loaded.add(testFile);
      planned += 1;
      if (skip || todo) run.test(testFile, [title], 'skipped');
    } else if (type === 'test-passed') run.test(testFile, [title], 'passed');
    else if (type === 'test-failed') run.test(testFile, [title], 'failed', error);
    else if (type === 'process-exit') run.stop(`${testFile} exited before its tests had finished`);
    else if (type === 'uncaught-exception' && !loaded.has(testFile)) {
      run.loadError(testFile, error || err?.originalError || err?.stack);
    }
  }

  // AVA's own listener adds `testFile`, so it has to run first.
  const receive = (_worker, message) => message?.ava && queueMicrotask(guarded(() => record(message.ava)));
  on('Worker', 'message', receive);
  on('ChildProcess', 'message', receive);
  process.once(
    'exit',
    guarded(() => run.end(planned)),
  );
};
