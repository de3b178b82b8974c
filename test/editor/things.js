const { tdOf } = require('./td-server');

/** A Thing with a bit of everything that the dialogs show. */
function lampTd(base) {
  const asyncForms = [
    { href: 'fade', op: 'invokeaction' },
    { href: 'fade/{id}', op: ['queryaction', 'cancelaction'] },
  ];
  return tdOf('Wi-Fi Lamp', base, {
    description: 'A dimmable colour lamp.',
    properties: {
      on: { '@type': 'OnOffProperty', title: 'On', type: 'boolean' },
      brightness: {
        titles: { de: 'Helligkeit' },
        description: 'How bright it is.',
        type: 'integer',
        minimum: 0,
        maximum: 100,
        unit: '%',
      },
      colour: { '@type': 'ColorProperty', type: 'string' },
      effect: {
        type: 'integer',
        oneOf: [
          { const: 0, title: 'Steady' },
          { const: 1, title: 'Candle' },
        ],
      },
      power: {
        type: 'number',
        readOnly: true,
        uriVariables: { unit: { type: 'string', enum: ['W', 'kW'] }, digits: { type: 'integer' } },
        forms: [{ href: 'power{?unit,digits}' }],
      },
      pin: { type: 'string', writeOnly: true },
      '': { title: 'Nameless', type: 'string' },
      fieldbus: { type: 'number', forms: [{ href: 'opc.tcp://127.0.0.1:4840/level' }] },
    },
    actions: {
      toggle: {},
      fade: {
        synchronous: false,
        input: {
          type: 'object',
          required: ['level', 'curve'],
          properties: {
            level: { type: 'integer', minimum: 1, maximum: 100 },
            curve: {
              type: 'object',
              required: ['smooth'],
              properties: { smooth: { type: 'boolean' }, note: { type: 'string' } },
            },
            stops: { type: 'array', maxItems: 2, items: { type: 'number' } },
          },
        },
        forms: asyncForms,
      },
    },
    events: {
      overheated: { data: { type: 'number', unit: '°C' }, forms: [{ href: 'overheated', subprotocol: 'sse' }] },
    },
  });
}

module.exports = { lampTd };
