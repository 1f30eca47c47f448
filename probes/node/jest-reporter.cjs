const { beginRun, guarded } = require('./record.cjs');

module.exports = function JestReporter() {
  let run;
  let filesLeft = 0;
  return {
    onRunStart: guarded(({ numTotalTestSuites }) => {
      run = beginRun('jest');
      filesLeft = numTotalTestSuites;
    }),
    onTestResult: guarded((_test, { testFilePath, testResults, testExecError, failureMessage }) => {
      filesLeft -= 1;
      if (testExecError) run.loadError(testFilePath, failureMessage || testExecError);
      for (const { ancestorTitles, title, status, failureMessages, invocations } of testResults) {
        const outcome = status === 'passed' || status === 'failed' ? status : 'skipped';
        run.test(testFilePath, [...ancestorTitles, title], outcome, failureMessages[0], invocations > 1);
      }
    }),
    onRunComplete: guarded(() => {
      if (filesLeft > 0) run.stop(`${filesLeft} of its test files did not run`);
      run.end();
    }),
  };
};
