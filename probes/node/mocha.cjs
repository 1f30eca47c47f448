const { beginRun, guarded, insideTest } = require('./record.cjs');

module.exports = function watchMocha(on) {
  let run;
  let runner;
  let loading;
  let planned = 0;

  function begin() {
    if (!run && !insideTest() && !process.env.MOCHA_WORKER_ID) run = beginRun('mocha');
  }

  function record(emitter, test, status, error) {
    if (emitter !== runner) return;
    // A failed hook is reported too, but it stands for none of the planned tests.
    if (test.type === 'hook' && planned > 0) planned += 1;
    run.test(test.file ?? test.parent?.file, test.titlePath(), status, error, test.currentRetry?.() > 0);
  }

  on('Suite', 'pre-require', (_suite, _context, file) => {
    if (runner || !file) return;
    begin();
    loading = file;
  });
  process.once(
    'exit',
    guarded((code) => code !== 0 && loading && run.loadError(loading, '')),
  );

  for (const className of ['Runner', 'ParallelBufferedRunner']) {
    on(className, 'start', (emitter) => {
      if (runner || !emitter.grepTotal) return;
      begin();
      if (!run) return;
      runner = emitter;
      loading = undefined;
      // `total` still counts the tests that `.only` leaves out. With --parallel both are 0.
      planned = emitter.grepTotal(emitter.suite);
    });
    on(className, 'pass', (emitter, test) => record(emitter, test, 'passed'));
    on(className, 'pending', (emitter, test) => record(emitter, test, 'skipped'));
    on(className, 'fail', (emitter, test, error) => record(emitter, test, 'failed', error));
    on(className, 'end', (emitter) => {
      if (emitter !== runner) return;
      if (planned === 0 && emitter.failures > 0 && emitter.suite.bail()) run.stop('it bailed after a failure');
      run.end(planned);
      run = runner = undefined;
    });
  }
};
