// An OAuth2 token endpoint, and the guard for the servers that take its tokens.
const { randomUUID } = require('node:crypto');

class Tokens {
  #valid = new Set();
  #sockets = new Set();
  #held;

  issue = (_request, response) => {
    const answer = () => {
      const access_token = randomUUID();
      this.#valid.add(access_token);
      response.writeHead(200, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ access_token, token_type: 'Bearer', expires_in: 3600 }));
    };
    if (this.#held) this.#held.push(answer);
    else answer();
  };

  guard = (server) => {
    const emit = server.emit.bind(server);
    server.on('connection', (socket) => {
      this.#sockets.add(socket);
      socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
    });
    server.emit = (event, request, ...rest) => {
      const isAsked = event === 'request' || event === 'upgrade';
      if (!isAsked || this.#valid.has(request.headers.authorization?.slice(7))) return emit(event, request, ...rest);
      if (event === 'request') rest[0].writeHead(401, { 'www-authenticate': 'Bearer error="invalid_token"' }).end();
      else rest[0].end('HTTP/1.1 401 Unauthorized\r\nWWW-Authenticate: Bearer error="invalid_token"\r\n\r\n');
      return true;
    };
  };

  controls = {
    /** Ends every token early, with the streams that it opened. New ones are held back until `issueTokens`. */
    expireTokens: () => {
      this.#valid.clear();
      this.#held = [];
      for (const socket of this.#sockets) socket.destroy();
    },
    issueTokens: () => {
      for (const answer of this.#held) answer();
      this.#held = undefined;
    },
  };
}

module.exports = { Tokens };
