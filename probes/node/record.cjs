// Each run appends to a file of its own as results arrive, so that a sudden exit loses none of them.
const { openSync, realpathSync, writeSync } = require('node:fs');

const MESSAGE_CHARS = 4000;
// Tests may replace any of these.
const { env, pid } = process;
const { stringify } = JSON;
const { now } = Date;
const folder = env.SWELL_RESULTS;
let runs = 0;

/** Whether a test started this process, or is running in it. */
function insideTest() {
  return Boolean(env.SWELL_IN_TEST);
}

function beginRun(runner) {
  env.SWELL_IN_TEST = '1';
  const descriptor = openSync(`${folder}/runs/${now()}-${pid}-${runs++}.jsonl`, 'a');
  const write = (record) => writeSync(descriptor, `${stringify(record)}\n`);
  write({ type: 'begin', runner });
  return {
    test: (file, titles, status, error, retried = false) =>
      write({ type: 'test', file: file ?? null, titles: titles.map(String), status, retried, message: say(error) }),
    loadError: (file, error) => write({ type: 'load-error', file, message: say(error) }),
    stop: (reason) => write({ type: 'stop', reason }),
    end(planned = 0) {
      write({ type: 'end', planned });
      delete env.SWELL_IN_TEST;
    },
  };
}

function say(error) {
  return String(error?.message || error || '').slice(0, MESSAGE_CHARS);
}

/** A fault in a probe must not reach the command. */
function guarded(listener) {
  return (...values) => {
    try {
      return listener(...values);
    } catch {
      return undefined;
    }
  };
}

const mainFile = guarded(() => realpathSync(process.argv[1]))() ?? '';

module.exports = { beginRun, guarded, insideTest, mainFile };
