const assert = require('node:assert/strict');
const path = require('node:path');
const { cyclesOf, readSources, repeatedTypeNames, sourceGraph } = require('../support/source-graph');

const graphOf = (sources) => sourceGraph(new Map(Object.entries(sources)));

describe('the source', () => {
  let graph;
  before(function () {
    this.timeout(60_000);
    graph = sourceGraph(readSources(path.join(__dirname, '../..'), ['src', 'nodes', 'demo', 'companions/opcua/src']));
    assert.ok(graph.get('src/net/retry.ts').imports.includes('src/net/backoff.ts'), 'its imports were read');
  });

  it('has no files that import each other in a circle', () => assert.deepEqual(cyclesOf(graph), []));

  it('gives no two types one name', () => assert.deepEqual(repeatedTypeNames(graph), []));
});

describe('the check of the source', () => {
  for (const line of [
    "import { a } from '../a';",
    "import type { A } from '../a';",
    "import '../a';",
    "export * from '../a';",
    "type B = import('../a').A;",
    "const load = () => import('../a');",
    "function load() { return require('../a'); }",
  ]) {
    it(`finds a circle that ends in ${line}`, () => {
      const graph = graphOf({ 'a.ts': "import './b';", 'b/index.ts': "import './c';", 'b/c.ts': line });
      assert.deepEqual(cyclesOf(graph), ['a.ts -> b/index.ts -> b/c.ts -> a.ts']);
    });
  }

  it('takes neither a shared import nor a comment for a circle', () => {
    const graph = graphOf({
      'a.ts': "import './b'; import './c';",
      'b.ts': "import './c';",
      'c.ts': "// import './a';",
    });
    assert.deepEqual(cyclesOf(graph), []);
  });

  it('finds a type name that is used twice, exported or not', () => {
    const graph = graphOf({ 'a.ts': 'export class A {} type B = 1;', 'b.ts': 'interface A {} const B = 1;' });
    assert.deepEqual(repeatedTypeNames(graph), ['A: a.ts, b.ts']);
  });
});
