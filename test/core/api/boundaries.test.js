const assert = require('node:assert/strict');
const { join } = require('node:path');

describe('the linter', function () {
  this.timeout(120_000);
  let eslint;

  before(() => {
    const { ESLint } = require('eslint');
    // The snippets are in no TypeScript project, and these rules need no types.
    const overrideConfig = require('typescript-eslint').configs.disableTypeChecked;
    eslint = new ESLint({ cwd: join(__dirname, '../../..'), overrideConfig });
  });

  async function complaints(filePath, code) {
    const [{ messages }] = await eslint.lintText(code, { filePath });
    assert.deepEqual(
      messages.filter(({ fatal }) => fatal),
      [],
    );
    return messages.filter(({ ruleId }) => /^(thingwire\/|no-restricted)/.test(ruleId)).map(({ message }) => message);
  }
  const waysToLoad = (path) => [
    `import { a } from '${path}';`,
    `import type { A } from '${path}';`,
    `import '${path}';`,
    `import a = require('${path}');`,
    `export { a } from '${path}';`,
    `export * from '${path}';`,
    `require('${path}');`,
    `void import('${path}');`,
    `type A = typeof import('${path}');`,
  ];
  async function refuses(file, paths, reason) {
    for (const code of paths.flatMap(waysToLoad)) assert.match(String(await complaints(file, code)), reason, code);
  }
  async function allows(file, paths) {
    for (const code of paths.flatMap(waysToLoad)) assert.deepEqual(await complaints(file, code), [], code);
  }

  it('keeps an integration to the interface, its own folder and libraries', async () => {
    const file = 'src/integrations/acme/source.ts';
    const inner = ['../../errors', '../../api/registry', '../hue/models', '../acme-2/x', '..', './../../td/thing'];
    await refuses(
      file,
      [...inner, '../../../nodes/runtime/fields', '@thingwire/node-red-wot/dist/src/errors'],
      /only src/,
    );
    await refuses(file, ['node-red'], /without Node-RED/);
    assert.match(String(await complaints(file, 'require(`../../${name}`);')), /Write the path out/);
    await allows(file, ['../../index', './models', './parts/relay', 'node:crypto', 'ws']);
    await allows('src/integrations/acme/parts/relay.ts', ['../../../index', '../models', '..']);
  });

  it('lets other code reach integrations only by their list', async () => {
    await refuses('src/td/x.ts', ['../integrations/hue', '../integrations/hue/models'], /only by src\/integrations/);
    await refuses('nodes/wot-read/x.ts', ['../../src/integrations/hue/index'], /only by src\/integrations/);
    await allows('src/api/x.ts', ['../integrations']);
    await allows('src/integrations/index.ts', ['./hue']);
  });

  it('bars timers from bindings and integrations, but for those that a protocol prescribes', async () => {
    const timers = [
      'setTimeout(f, 1);',
      'globalThis.setInterval(f, 1);',
      'socket.setTimeout(1);',
      'AbortSignal.timeout(1);',
    ];
    for (const file of ['src/bindings/http/x.ts', 'src/integrations/acme/x.ts']) {
      for (const code of timers) assert.match(String(await complaints(file, code)), /with src\/net/, code);
      await refuses(file, ['node:timers/promises', 'timers'], /with src\/net/);
    }
    for (const file of ['src/net/x.ts', 'src/bindings/coap/transmission.ts']) {
      assert.deepEqual(await complaints(file, timers[0]), []);
    }
  });

  it('keeps the layers in one direction', async () => {
    await refuses('src/td/model/x.ts', ['../../bindings/fetch'], /td\/ lies below bindings\//);
    await allows('src/bindings/x.ts', ['../td/thing', '../support/json']);
  });
});
