// Loaded into every Node process of a command. It listens to the runner, since a reporter flag would replace the
// project's own reporters or clash with them.
const { EventEmitter } = require('node:events');
const { isMainThread } = require('node:worker_threads');
const { guarded, insideTest } = require('./record.cjs');

if (isMainThread && process.env.SWELL_RESULTS && !insideTest()) {
  const listeners = new Map();
  /** Calls `listener` with the emitter and the event's values, before the emitter's own listeners. */
  const on = (className, event, listener) => {
    listeners.set(event, { ...listeners.get(event), [className]: guarded(listener) });
  };
  for (const runner of ['node-test', 'mocha', 'tape', 'ava', 'jest', 'vitest']) guarded(require(`./${runner}.cjs`))(on);

  const original = EventEmitter.prototype.emit;
  EventEmitter.prototype.emit = function emit(...values) {
    listeners.get(values[0])?.[this?.constructor?.name]?.(this, ...values.slice(1));
    return Reflect.apply(original, this, values);
  };
}
