const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { cp, mkdtemp, readFile, rm, writeFile } = require('node:fs/promises');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');

const root = join(__dirname, '../../..');
const run = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd: root })).stdout;
const checkedIn = () => readFile(join(root, 'api-report.txt'), 'utf8');

describe('the public interface', function () {
  this.timeout(120_000);

  it('is as api-report.txt has it (after a change that is meant: node scripts/api-report.mjs > api-report.txt)', async () => {
    assert.equal(await run('scripts/api-report.mjs'), await checkedIn());
  });

  it('is reported otherwise once an inner type that it picks from has changed @slow', async () => {
    const copy = await mkdtemp(join(tmpdir(), 'wot-api-'));
    try {
      await cp(join(root, 'src'), copy, { recursive: true });
      const file = join(copy, 'td/thing.ts');
      await writeFile(
        file,
        (await readFile(file, 'utf8')).replace('scheme: string;\n  /** The names', 'scheme: 7;\n  /** The names'),
      );
      const report = await run('scripts/api-report.mjs', join(copy, 'index.ts'));
      assert.match(report, /ProtocolForm \{[^}]*scheme: 7/);
      assert.match(await checkedIn(), /ProtocolForm \{[^}]*scheme: string/);
    } finally {
      await rm(copy, { recursive: true });
    }
  });

  describe('when it is required', () => {
    const afterRequiring = async (file) => {
      const report = 'JSON.stringify([Object.keys(require.cache), process.getActiveResourcesInfo()])';
      const [files, resources] = JSON.parse(await run('-p', `require('./dist/src/${file}'); ${report}`));
      return { files: files.map((each) => each.slice(root.length + 1).replaceAll('\\', '/')), resources };
    };

    it('loads no library and starts nothing', async () => {
      const { files, resources } = await afterRequiring('index');
      assert.deepEqual(resources, []);
      assert.deepEqual(
        files.filter((file) => !/^dist\/src\/(\w+\.js|support\/|api\/(?!adapters))/.test(file)),
        [],
      );
    });

    it('loads only the index of each integration that is not used', async () => {
      const { files } = await afterRequiring('api/register');
      const loaded = files.filter((file) => file.includes('/integrations/'));
      assert.ok(loaded.includes('dist/src/integrations/zigbee2mqtt/index.js'));
      assert.deepEqual(
        loaded.filter((file) => !file.endsWith('/index.js')),
        [],
      );
    });
  });
});
