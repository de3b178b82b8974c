// What the sidebar is told of a Thing's trace, by a real Node-RED.

async function post(red, route, body, token = undefined) {
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(`${red.url}/wot/live/${route}`, { method: 'POST', headers, body: JSON.stringify(body) });
  return { status: response.status, ...(await response.json().catch(() => {})) };
}

/** Opens the page of a deployed wot-thing for a moment. Resolves with its `traffic` and its `report`. */
async function visit(red, node, token = undefined) {
  const { session } = await post(red, 'watch', { node }, token);
  const { traffic } = await post(red, 'updates', { session }, token);
  const { report } = await post(red, 'report', { session }, token);
  await post(red, 'close', { session }, token);
  return { traffic, report };
}

module.exports = { post, visit };
