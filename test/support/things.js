// Short ways to write the TDs and nodes of a test.

/** A TD with what every TD needs. */
function td(members) {
  return {
    '@context': 'https://www.w3.org/2022/wot/td/v1.1',
    id: 'urn:test:thing',
    title: 'Test Thing',
    securityDefinitions: { none: { scheme: 'nosec' } },
    security: 'none',
    ...members,
  };
}

/** A wot-thing with the id `thing`. */
function thingNode(description, fields = {}) {
  return { id: 'thing', type: 'wot-thing', td: JSON.stringify(td(description)), ...fields };
}

/** An interaction node on that Thing, whose id is its verb unless `fields` gives one. */
function node(verb, affordance, fields = {}) {
  return { id: verb, type: `wot-${verb}`, thing: 'thing', affordance, ...fields };
}

module.exports = { node, td, thingNode };
