// What the pack costs before it does anything: start-up, idle memory and disk.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../../test/support/node-red');
const { temporaryFolder } = require('../../test/support/programs');
const { MiB, header, interleave, median, memoryOf, row, startNodeRed } = require('../measuring');

/** The pack's own files, and the folders of the packages that an install brings with it. */
function contents() {
  const { packages } = JSON.parse(fs.readFileSync(path.join(root, 'package-lock.json')));
  const installed = Object.entries(packages).filter(
    ([folder, { dev }]) => folder && !dev && fs.existsSync(path.join(root, folder)),
  );
  const [{ files }] = JSON.parse(
    execSync('npm pack --dry-run --json --ignore-scripts', { cwd: root, stdio: ['ignore', 'pipe', 'ignore'] }),
  );
  return { files: files.map((file) => file.path), installed };
}

/** A user folder as npm would leave it. Node-RED looks into every package, so a linked checkout would cost more. */
function installedUserFolder() {
  const userDir = temporaryFolder();
  const { files, installed } = contents();
  for (const file of files)
    fs.cpSync(path.join(root, file), path.join(userDir, 'node_modules/@thingwire/node-red-wot', file));
  for (const [folder] of installed)
    fs.cpSync(fs.realpathSync(path.join(root, folder)), path.join(userDir, folder), { recursive: true });
  return userDir;
}

async function startup() {
  const userDirs = [temporaryFolder(), installedUserFolder()];
  const settings = { wot: { mdns: { interface: '127.0.0.1' } } };
  const start = (withPack) =>
    startNodeRed({ userDir: userDirs[Number(withPack)], pack: false, benchNodes: false, settings });
  const startUp = (pack) => async () => {
    const red = await start(pack);
    await red.stop();
    return red.of('started')[0].uptime * 1000;
  };
  const { bare, pack } = await interleave({ bare: startUp(false), pack: startUp(true) }, 1);
  const pairs = [];
  let loaded;
  for (let pair = 0; pair < 5; pair++) {
    const reds = [await start(false), await start(true)];
    pairs.push(await Promise.all(reds.map(memoryOf)));
    loaded = await reds[1].evaluate((RED, require) =>
      Object.keys(require.cache).flatMap((file) => /integrations\/(.+\/.+)/.exec(file)?.[1] ?? []),
    );
    await Promise.all(reds.map((red) => red.stop()));
  }
  const extra = (kind) => median(pairs.map(([without, withPack]) => withPack[kind] - without[kind])).toFixed(1);
  header('Case', 'Bare Node-RED', 'With the pack');
  row('Start-up', `${bare.median.toFixed(0)} ms`, `${pack.ratio.toFixed(2)} times`);
  row(
    'Idle memory',
    `${pairs[0][0].rss.toFixed(0)} MiB resident`,
    `${extra('rss')} MiB more (heap: ${extra('heap')} MiB)`,
  );
  const others = loaded.filter((file) => !/^[^/]+\/index\.js$/.test(file));
  row(
    "Integrations' files that are loaded",
    '',
    `${loaded.length - others.length} matchers, and ${others.join(', ') || 'no other'}`,
  );
}

/** The blocks that a package takes on disk, without the packages nested in it. */
function sizeOf(folder) {
  const entries = fs.readdirSync(folder, { withFileTypes: true }).filter(({ name }) => name !== 'node_modules');
  const sizes = entries.map((entry) => {
    const file = path.join(folder, entry.name);
    return fs.lstatSync(file).blocks * 512 + (entry.isDirectory() ? sizeOf(file) : 0);
  });
  return sizes.reduce((a, b) => a + b, 0);
}

function size() {
  const { files, installed } = contents();
  const own = files.reduce((sum, file) => sum + fs.statSync(path.join(root, file)).blocks * 512, 0);
  const bytes = installed.reduce((sum, [folder]) => sum + sizeOf(path.join(root, folder)), own);
  header('Packages', 'On disk', 'With an install script');
  row(
    installed.length + 1,
    `${(bytes / MiB).toFixed(1)} MiB`,
    installed.filter(([, entry]) => entry.hasInstallScript).length,
  );
}

module.exports = { size, startup };
