// Runs inside a real Node-RED, and lets the test that started it inject and watch messages over IPC.
module.exports = (RED) => {
  const plain = ({ req, res, ...msg }) => ({ ...msg, ...(req && res && { http: true }) });
  const tell = (event) => process.connected && process.send({ ...event, at: Date.now() });

  // A benchmark must not pay for being watched.
  if (!process.env.PROBE_QUIET) {
    RED.hooks.add('onSend.probe', (events) => {
      for (const { source, msg } of events) tell({ kind: 'sent', id: source.id, port: source.port, msg: plain(msg) });
    });
    RED.hooks.add('onComplete.probe', ({ node, msg, error }) => {
      tell({
        kind: 'done',
        id: node.id,
        msg: plain(msg),
        error: error && { code: error.code, message: error.message },
      });
    });
    RED.events.on('node-status', ({ id, status }) => tell({ kind: 'status', id, status }));
  }
  RED.events.on('flows:started', () => tell({ kind: 'started', uptime: process.uptime() }));

  process.on('message', async ({ call, id, msg, code }) => {
    if (code === undefined) {
      // In the midst of a deploy there is no node to take the message.
      const node = RED.nodes.getNode(id);
      return node ? node.receive(msg) : tell({ kind: 'missed', id, msg });
    }
    try {
      tell({
        kind: 'result',
        call,
        value: await new Function('RED', 'require', `return (${code})(RED, require)`)(RED, require),
      });
    } catch (error) {
      tell({ kind: 'result', call, error: error.stack });
    }
  });
  process.on('disconnect', () => process.exit(1));
};
