/** Call inside `describe`. Gives `keep(server)`, which has a server, or the promise of one, stopped after the test. */
function useServers() {
  const servers = [];
  afterEach(async () => {
    for (const server of servers.splice(0).reverse()) await server.stop();
  });
  return async (starting) => {
    const server = await starting;
    servers.push(server);
    return server;
  };
}

module.exports = { useServers };
