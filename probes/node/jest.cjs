// Adds a reporter to the resolved configuration. `--reporters` would drop the project's own.
const Module = require('node:module');
const { insideTest } = require('./record.cjs');

function withReporter(readConfigs) {
  return async (...values) => {
    const configs = await readConfigs(...values);
    const { globalConfig } = configs;
    if (insideTest() || globalConfig.showConfig) return configs;
    const reporters = [...(globalConfig.reporters ?? [['default', {}]]), [require.resolve('./jest-reporter.cjs'), {}]];
    return { ...configs, globalConfig: Object.freeze({ ...globalConfig, reporters }) };
  };
}

function wrapLoad() {
  const load = Module._load;
  Module._load = function _load(...values) {
    const loaded = Reflect.apply(load, this, values);
    if (values[0] !== 'jest-config' || !values[1]?.filename?.includes('/@jest/core/')) return loaded;
    return Object.create(loaded, { readConfigs: { value: withReporter(loaded.readConfigs) } });
  };
}

// A wrapper around loading shows in stack traces, so it waits until Jest is asked for.
module.exports = function watchJest() {
  const findPath = Module._findPath;
  Module._findPath = function _findPath(...values) {
    if (values[0] === '@jest/core') {
      Module._findPath = findPath;
      wrapLoad();
    }
    return Reflect.apply(findPath, this, values);
  };
};
