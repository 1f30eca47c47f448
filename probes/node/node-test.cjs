// Each test file's own process records its tests: `node --test` loses those of a file that exits early, and reports
// the file as a passed test instead. The parent process records only the files that failed as a whole.
const { resolve } = require('node:path');
const { beginRun, guarded, insideTest, mainFile } = require('./record.cjs');

module.exports = function watchNodeTest(on) {
  const isChild = Boolean(process.env.NODE_TEST_CONTEXT);
  const sharesProcess = /test-isolation[= ]none/.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`);
  const standsForFile = ({ name, file, nesting }) => nesting === 0 && resolve(name) === file;
  const titles = [];
  const stderr = new Map();
  let run;
  let stream;
  let isParent = false;
  let queued = 0;
  let finished = 0;
  let ended = false;

  function begin() {
    run = beginRun('node:test');
    process.once('beforeExit', () => {
      ended = true;
    });
    process.once('exit', guarded(end));
  }

  function end(code) {
    const didNotLoad = queued === 0 && code !== 0;
    if (!ended && !didNotLoad && (queued === 0 || finished < queued)) {
      run.stop(`${mainFile || 'node'} exited before its tests had finished`);
    }
    run.end();
  }

  function listen(event, listener) {
    on('TestsStream', event, (emitter, data) => {
      if (!run && !insideTest()) begin();
      stream ??= emitter;
      if (run && emitter === stream) listener(data);
    });
  }

  function record(data, status) {
    const { name, nesting, file, skip, todo, details } = data;
    const error = details?.error;
    finished += 1;
    if (standsForFile(data)) {
      if (status === 'failed') run.loadError(file, stderr.get(file) || error);
      return;
    }
    const failedItself = status === 'failed' && error?.failureType !== 'subtestsFailed';
    if (isParent || (details?.type === 'suite' && !failedItself)) return;
    const outcome = skip === undefined && todo === undefined ? status : 'skipped';
    // `file` is where test() was called, which may be a shared module.
    const testFile = sharesProcess ? file : mainFile || file;
    run.test(testFile, [...titles.slice(0, nesting), name], outcome, error?.cause ?? error, details?.attempt > 0);
  }

  if (isChild) begin();
  listen('test:enqueue', (data) => {
    queued += 1;
    if (isChild || sharesProcess || !standsForFile(data)) return;
    isParent = true;
    delete process.env.SWELL_IN_TEST;
  });
  listen('test:start', ({ name, nesting }) => {
    titles[nesting] = name;
  });
  listen('test:stderr', ({ file, message }) => {
    stderr.set(resolve(file), `${stderr.get(resolve(file)) ?? ''}${message}`.slice(0, 4000));
  });
  listen('test:plan', ({ nesting }) => {
    ended ||= nesting === 0;
  });
  listen('test:pass', (data) => record(data, 'passed'));
  listen('test:fail', (data) => record(data, 'failed'));
};
