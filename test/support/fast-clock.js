// For `node --require`: timers and the monotonic clock of that process run CLOCK_SPEED times as fast.
const speed = Number(process.env.CLOCK_SPEED);
const now = performance.now.bind(performance);

for (const name of ['setTimeout', 'setInterval']) {
  const real = globalThis[name];
  globalThis[name] = Object.assign((run, delay = 0, ...args) => real(run, delay / speed, ...args), real);
}
performance.now = () => now() * speed;
