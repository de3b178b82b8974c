// Runs some test files with Mocha, and sends the runner what came of them.
const { subscribe } = require('node:diagnostics_channel');
const Mocha = require('mocha');
const { mocha: settings } = require('../../package.json');
require('../support/setup');

const { files, tier, grep } = JSON.parse(process.argv[2]);
const mocha = new Mocha({ timeout: settings.timeout, forbidOnly: Boolean(process.env.CI) });
mocha.grep(new RegExp(`^${tier === 'quick' ? '(?!.*@slow)' : ''}.*(?:${grep ?? ''})`, 's'));
for (const file of files) mocha.addFile(file);

const outcome = { passed: 0, skipped: 0, failed: [], retried: [], mayRunAgain: false };
const runner = mocha.run(() => process.send(outcome, () => process.exit()));
runner.on('pass', () => outcome.passed++);
runner.on('pending', () => outcome.skipped++);
runner.on('fail', (test, error) => outcome.failed.push(describe(test, error)));
runner.on('retry', (test, error) => outcome.retried.push(describe(test, error)));
if (tier === 'all') retryWhatWaitsOnProcesses();
process.on('disconnect', () => process.exit(1));
process.on('SIGINT', () => process.exit(1));

function describe(test, error) {
  return `${test.fullTitle()}: ${String(error?.message).split('\n')[0]}`;
}

/** A test gets a second try if another process ran during it. So does a file in which only such hooks failed. */
function retryWhatWaitsOnProcesses() {
  const children = new Set();
  let hasHadChildren = false;
  let current;
  subscribe('child_process', ({ process: child }) => {
    hasHadChildren = true;
    children.add(child.on('close', () => children.delete(child)));
    current?.retries(1);
  });
  runner.on('test', (test) => (current = test).retries(children.size > 0 ? 1 : 0));
  runner.on('fail', ({ type }) => {
    outcome.mayRunAgain = type === 'hook' && hasHadChildren && (outcome.mayRunAgain || outcome.failed.length === 1);
  });
}
