const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { temporaryFolder } = require('../support/programs');

/** Code for a test file. `failOnce` also remembers across processes. */
const HELPERS = `
  const fs = require('node:fs');
  const runProcess = () => require('node:events').once(require('node:child_process').spawn(process.execPath, ['-v']), 'close');
  const failOnce = (name) => {
    if (fs.existsSync(__filename + name)) return;
    fs.writeFileSync(__filename + name, '');
    throw new Error('first try');
  };`;

function run(code, ...options) {
  const file = path.join(temporaryFolder(), 'example.test.js');
  fs.writeFileSync(file, HELPERS + code);
  return spawnSync(process.execPath, [require.resolve('../runner/run'), ...options, file], { encoding: 'utf8' });
}

describe('the test runner @slow', function () {
  this.timeout(60_000);
  const flaky = `
    it('before', () => failOnce('a'));
    it('with a process', () => runProcess().then(() => failOnce('b')));
    it('after', () => failOnce('c'));`;

  for (const [what, code, text] of [
    ['no test ran', "it('waits @slow', () => {});", /No test ran/],
    ['a test ends its process', "it('a', () => {}); it('b', () => process.exit(0));", /ended early/],
    ['a file does not load', 'it(', /ended early/],
    ['a rejection is not handled', "it('a', (done) => void Promise.reject(new Error('lost')));", /a: lost/],
  ]) {
    it(`fails when ${what}`, () => {
      const { status, stdout } = run(code);
      assert.match(stdout, text);
      assert.equal(status, 1);
    });
  }

  it('retries nothing in the quick tier', () => assert.match(run(flaky).stdout, /0 passed, 3 failed, .* 0 retried/));

  it('retries only a test during which a process ran, and names it', () => {
    const { stdout } = run(flaky, '--all');
    assert.match(stdout, /Retried:\n {2}with a process: first try\n\nFailed:\n {2}before: .*\n {2}after: /);
  });

  it('runs a file again whose hook failed after starting a process', () => {
    const code = "before(() => runProcess().then(() => failOnce('a'))); it('waits @slow', () => {});";
    const { status, stdout } = run(code, '--all');
    assert.match(stdout, /1 passed, 0 failed, .* 1 retried/);
    assert.equal(status, 0);
  });
});
