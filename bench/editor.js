// The editor with 2,000 Things in a directory: how much later it loads than without the pack, and how soon the
// sidebar's search answers. `node bench/editor.js 10000` takes another number.
const { Editor, launchBrowser } = require('../test/support/editor');
const { until } = require('../test/support/wait');
const { startDevice } = require('./device');
const { header, interleave, median, row, startNodeRed } = require('./measuring');

const QUERIES = ['t', 'thing', 'thing 1', 'true-1999', 'echo', 'p3 77', 'nothing like it', ''];

/** In the page: notes when the loading screen goes, and when the last task of over 50 ms ends. */
function watchLoading() {
  const times = (window.loadTimes = { busy: 0 });
  new PerformanceObserver((tasks) => {
    for (const { startTime, duration } of tasks.getEntries()) times.busy = startTime + duration;
  }).observe({ type: 'longtask' });
  const timer = setInterval(() => {
    const screen = document.querySelector('#red-ui-loading-progress');
    if (screen?.style.display !== 'none' || !document.querySelector('.red-ui-palette-node')) return;
    times.loaded = performance.now();
    clearInterval(timer);
  }, 5);
}

/** Each load has an empty cache. */
async function load(browser, red) {
  const context = await browser.newContext();
  const page = await context.newPage();
  await page.addInitScript(watchLoading);
  await page.goto(red.url);
  await page.waitForFunction(
    () => performance.now() > Math.max(window.loadTimes.loaded, window.loadTimes.busy) + 2000,
    null,
    { polling: 250, timeout: 120_000 },
  );
  const { loaded, busy } = await page.evaluate(() => window.loadTimes);
  await context.close();
  return { loaded, calm: Math.max(loaded, busy) };
}

async function measureLoading(browser, reds) {
  const calm = {};
  const subject = ([name, red]) => [
    name,
    async () => {
      const times = await load(browser, red);
      (calm[name] ??= []).push(times.calm);
      return times.loaded;
    },
  ];
  const loaded = await interleave(Object.fromEntries(Object.entries(reds).map(subject)), 1);
  const line = (label, without, pack) =>
    row(label, ...[without, pack, pack - without].map((ms) => `${ms.toFixed(0)} ms`));
  header('Editor', 'Without the pack', 'With it', 'Later by');
  line('Loading screen gone', loaded.without.median, loaded.pack.median);
  line('Last long task over', median(calm.without.slice(1)), median(calm.pack.slice(1)));
}

/** From the input event to the frame that shows the result. */
async function timeSearch(text) {
  const input = document.querySelector('.wot-search input');
  const start = performance.now();
  input.value = text;
  input.dispatchEvent(new Event('input'));
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return { time: performance.now() - start, count: document.querySelector('.wot-search').textContent };
}

async function measureSidebar(browser, red, count) {
  const editor = await Editor.open(browser, red);
  const { page } = editor;
  await page.waitForTimeout(3000);
  const start = performance.now();
  await editor.action('wot:show-things-tab');
  await page.waitForSelector(`.wot-row[aria-setsize="${count}"]`, { state: 'attached' });
  const opening = performance.now() - start;
  const times = [];
  for (const text of [...QUERIES, ...QUERIES, ...QUERIES]) {
    await page.waitForTimeout(300);
    const result = await page.evaluate(timeSearch, text);
    if (text === 'echo' && !result.count.includes(`${count} / ${count}`))
      throw new Error(`The search found ${result.count}`);
    times.push(result.time);
  }
  header('Sidebar', 'Median', 'Slowest');
  row('First opening, measured once', `${opening.toFixed(0)} ms`, '');
  row('Search', `${median(times).toFixed(0)} ms`, `${Math.max(...times).toFixed(0)} ms`);
}

async function editor(count = 2000) {
  const device = await startDevice();
  const settings = { wot: { sources: [{ kind: 'directory', url: `${device.origin}/${count}` }] } };
  const without = await startNodeRed({ benchNodes: false, pack: false });
  const pack = await startNodeRed({ benchNodes: false, settings });
  const browser = await launchBrowser();
  try {
    const listed = async () => (await (await fetch(`${pack.url}/wot/status`)).json()).sources[0].count === count;
    await until(listed, 'the listing', 300_000);
    console.log(`\n${count} Things in a directory`);
    await measureLoading(browser, { without, pack });
    await measureSidebar(browser, pack, count);
  } finally {
    await Promise.all([browser.close(), without.stop(), pack.stop(), device.stop()]);
  }
}

if (require.main === module) editor(Number(process.argv[2] ?? 2000));

module.exports = { editor };
