const assert = require('node:assert/strict');
const fc = require('fast-check');
const { compileTemplate, matchTemplate } = require('../../../dist/src/support/uri-template');

describe('URI templates', () => {
  it('expands each RFC 6570 operator, and leaves literals as written', () => {
    const variables = { a: 'x y', list: [1, 2], path: 'p/q', no: false };
    const expand = (template) => compileTemplate(template)(variables);
    assert.equal(expand('mqtt://h/My Lamp/{a}/#'), 'mqtt://h/My Lamp/x%20y/#');
    assert.equal(
      expand('http://h{/list*}/{+path}{.no}{;a}{?list,unset}{&a:1}'),
      'http://h/1/2/p/q.false;a=x%20y?list=1,2&a=x',
    );
    assert.equal(expand('http://h/{?constructor,__proto__}'), 'http://h/');
  });

  it('lets no value change another part of the URL', () => {
    const pieces = [
      '..',
      '.',
      '/',
      '?',
      '#',
      '@',
      '&',
      '=',
      '%2e',
      '%2F',
      '\\',
      ':',
      '\r\n',
      '+',
      'a',
      '.example.com',
      '\ud800',
    ];
    const value = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((parts) => parts.join(''));
    const templates = fc.constantFrom(
      '/a/{v}/z?k=1',
      '/a/{+v}/z?k=1',
      '/a{/v}/z?k=1',
      '/a/z?k=1{&v}',
      '/a/z?k=1&v={+v}',
      '{+v}/z?k=1',
    );
    const property = fc.property(templates, value, (template, v) => {
      let url;
      try {
        url = new URL(compileTemplate(`http://h${template}`)({ v }));
      } catch (error) {
        return assert.equal(error.code, 'invalid-input');
      }
      assert.deepEqual([url.host, url.username, url.hash], ['h', '', '']);
      assert.match(url.pathname, template.startsWith('/a') ? /^\/a\/(.*\/)?z$/ : /\/z$/);
      assert.deepEqual(
        [...url.searchParams.keys()].filter((name) => name !== 'v'),
        ['k'],
      );
    });
    fc.assert(property, { seed: 7, numRuns: 3000 });
  });

  it('finds the values in a URL that fits', () => {
    assert.deepEqual(
      matchTemplate('http://h/jobs/job-{id}.json{?x}', 'http://h:80/jobs/job-a%20b.json?y'),
      new Map([['id', 'a b']]),
    );
    assert.equal(matchTemplate('http://h/jobs/{id}', 'http://h/tasks/1'), undefined);
  });
});
