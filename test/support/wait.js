const { setTimeout: sleep } = require('node:timers/promises');

/** Resolves with the first truthy result of `probe`, and fails after `timeout` ms. */
async function until(probe, what = String(probe), timeout = 15000) {
  const deadline = Date.now() + timeout;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Waited ${timeout} ms in vain for: ${what}`);
    await sleep(15);
  }
}

module.exports = { sleep, until };
