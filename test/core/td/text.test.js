const assert = require('node:assert/strict');
const iconv = require('iconv-lite');
const yaml = require('yaml');
const { normalise } = require('../../../dist/src/td/normalise');
const { parseDocument } = require('../../../dist/src/td/text');
const { invalidTd, td } = require('./helpers');

describe('TDs as people save them', () => {
  const document = td({
    title: 'Küche – 21 °C',
    description: 'a // b /* c */, ]',
    properties: { on: { enum: ['no', 1] } },
  });
  const json = JSON.stringify(document, null, 2);
  const encoded = (encoding, addBOM) => iconv.encode(json, encoding, { addBOM });

  const variants = {
    'a UTF-8 mark': encoded('utf8', true),
    'a mark in pasted text': `\uFEFF${json}`,
    'UTF-16LE': encoded('utf16le', true),
    'UTF-16BE': encoded('utf16be', true),
    'UTF-16LE without a mark': encoded('utf16le', false),
    'UTF-16BE without a mark': encoded('utf16be', false),
    'UTF-32': encoded('utf32le', true),
    'Windows-1252': encoded('windows-1252'),
    CRLF: json.replaceAll('\n', '\r\n'),
    'a NUL at the end': `${json}\0`,
    comments: `// A lamp\n${json.replace('"id"', '/* its id */ "id"')} // the end`,
    'trailing commas': json.replace(/\n\s*[}\]]/g, ', // more?\r\n$&'),
    'a Markdown fence and no-break spaces': `\`\`\`json\n${json.replaceAll('\n ', '\n\u00A0')}\n\`\`\`\n`,
    'YAML with CR': yaml.stringify(document).replaceAll('\n', '\r'),
    YAML: yaml.stringify(document),
    'YAML in UTF-16 with CRLF': iconv.encode(`---\n${yaml.stringify(document)}`.replaceAll('\n', '\r\n'), 'utf16le', {
      addBOM: true,
    }),
  };
  for (const [title, input] of Object.entries(variants)) {
    it(`reads ${title}`, () => assert.deepEqual(parseDocument(input), document));
  }

  it('uses a declared code page, unless the bytes are UTF-8', () => {
    const text = '{"title":"Лампа"}';
    assert.equal(parseDocument(iconv.encode(text, 'koi8-r'), 'application/json; charset="KOI8-R"').title, 'Лампа');
    assert.equal(parseDocument(Buffer.from(text), 'text/html; charset=iso-8859-1').title, 'Лампа');
  });

  const warningsOf = (parsed) => normalise(parsed).findings.map(({ message }) => message);
  const savedAs = (title, encoding) => iconv.encode(JSON.stringify(td({ title }), null, 2), encoding);

  it('loses only the character of a stray byte in UTF-8, and says so', () => {
    const bytes = savedAs('Küche, 21 °C ?', 'utf8');
    bytes[bytes.indexOf('?')] = 0xeb;
    assert.equal(parseDocument(bytes).title, 'Küche, 21 °C \uFFFD');
    assert.match(warningsOf(parseDocument(bytes)).join(), /bytes that are not UTF-8/);
  });

  for (const title of [
    'ÄÖÜäöüß€°',
    'Lumière créée à l’entrée',
    '¿Calefacción?',
    'Hæð, þú',
    'Posição 3º',
    '±5 µg/m³',
    '«\u00A0Éteint\u00A0»…',
  ]) {
    it(`reads ${title} as Windows-1252, with a warning`, () => {
      const parsed = parseDocument(savedAs(title, 'windows-1252'));
      assert.equal(parsed.title, title);
      assert.match(warningsOf(parsed).join(), /read as Windows-1252/);
      assert.deepEqual(warningsOf(parseDocument(savedAs(title, 'utf8'))), []);
    });
  }

  it('warns of each TD in a listing whose code page was guessed', () => {
    const listing = iconv.encode(JSON.stringify({ members: [td({ title: 'Vypínač' })] }), 'windows-1250');
    assert.match(warningsOf(parseDocument(listing).members[0]).join(), /read as Windows-1252/);
  });

  for (const [title, ...encodings] of [
    ['Лампа', 'windows-1251', 'koi8-r', 'iso-8859-5', 'cp866', 'maccyrillic'],
    ['свет', 'windows-1251', 'cp866'],
    ['Φως', 'windows-1253', 'iso-8859-7'],
    ['מנורה', 'windows-1255'],
    ['مصباح', 'windows-1256'],
    ['Włącznik światła w łazience, gorąca woda', 'windows-1250'],
    ['Küche', 'cp850'],
    ['客厅的灯', 'gbk'],
    ['リビング', 'shift_jis'],
    ['거실 조명', 'euc-kr'],
  ]) {
    for (const encoding of encodings) {
      it(`refuses ${title} in undeclared ${encoding}`, () => {
        assert.throws(() => parseDocument(savedAs(title, encoding)), invalidTd(/line 4.*code page; save it as UTF-8/));
      });
    }
  }

  it('reads YAML anchors and merge keys', () => {
    assert.deepEqual(parseDocument('a: &a { x: 1 }\nb: { <<: *a, y: 2 }'), { a: { x: 1 }, b: { x: 1, y: 2 } });
  });

  it('keeps __proto__ a name', () => {
    for (const text of ['{"__proto__": {"a": 1},}', '__proto__: { a: 1 }']) {
      assert.deepEqual(Object.entries(parseDocument(text)), [['__proto__', { a: 1 }]]);
    }
  });

  const broken = [
    ['{\r\n  "key": "s3cret"\r\n  "b": 1\r\n}', /^broken JSON at line 3, column 3: a comma is missing/],
    ['{\n  "key": s3cret\n}', /^broken JSON at line 2, column 10: .*names and text need straight double quotes/],
    ['{"key": "s3cret"', /^broken JSON at line 1, column 17: a closing }/],
    ['[1,,2]', /^broken JSON at line 1, column 4/],
    ['title: s3cret\n@context: x', /at line 2, column 1: .* needs quotes/],
    ['title: *s3cret', /at line 1, column 8: the alias/],
    ['s3cret', /plain text/],
    [' \n', /empty/],
    ['<!DOCTYPE html><form><input type="password" value="s3cret"></form>', /an HTML login page/],
    ['<html><body>Welcome</body></html>', /an HTML page/],
    ['<?xml version="1.0"?><root/>', /XML/],
  ];
  for (const [text, message] of broken) {
    it(`refuses ${JSON.stringify(text)} without quoting it`, () => {
      assert.throws(() => parseDocument(Buffer.from(text)), invalidTd(message));
      assert.throws(
        () => parseDocument(text),
        (error) => !error.message.includes('s3cret'),
      );
    });
  }
});
