const assert = require('node:assert/strict');
const { needProgram, startProcess } = require('../../support/programs');
const { sleep, until } = require('../../support/wait');
const { useHarness } = require('./harness');

const STREAMING = `
  require('http').createServer(({ url }, response) => url === '/sse' && response.flushHeaders())
    .listen(0, '127.0.0.1', function () { console.log(String(this.address().port)); });`;

/** Python's own server, which takes no second connection while it holds a stream. */
const ONE_AT_A_TIME = `
import http.server, time
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200); self.end_headers(); time.sleep(60)
server = http.server.HTTPServer(('127.0.0.1', 0), Handler)
print(server.server_port, flush=True); server.serve_forever()`;

describe('The watch on quiet HTTP streams', function () {
  this.timeout(60000);
  const { keep, open } = useHarness();

  async function start(command, ...args) {
    const child = await keep(startProcess(command, args));
    const [port] = await until(() => /^\d+/.exec(child.log));
    const subscribe = (subprotocol) =>
      open({ href: `http://127.0.0.1:${port}/${subprotocol}`, op: 'subscribeevent', subprotocol }).subscribe();
    return { child, subscribe };
  }

  // One test, since each part takes ten seconds of silence.
  it('ends those of a frozen device and opens no new ones, but leaves a running or a busy device alone', async function () {
    const busy = await start(needProgram(this, 'python3'), '-c', ONE_AT_A_TIME);
    const [running, freezing, frozen] = await Promise.all(
      [1, 2, 3].map(() => start(process.execPath, '-e', STREAMING)),
    );
    const both = ({ subscribe }) => [subscribe('sse'), subscribe('longpoll')];
    frozen.child.kill('SIGSTOP');
    const [standing, lost, stillborn] = [[...both(running), busy.subscribe('sse')], both(freezing), both(frozen)];
    await until(() => [...standing, ...lost].every(({ opened }) => opened));
    await sleep(1500);
    freezing.child.kill('SIGSTOP');

    // A newcomer that keeps trying has a knock under way at all times.
    let newcomer;
    const isNoticed = () => {
      if (!newcomer || newcomer.ended.length > 0) newcomer = freezing.subscribe('longpoll');
      return [...lost, ...stillborn].every(({ ended }) => ended.length > 0);
    };
    await until(isNoticed, 'the freeze to be noticed', 30000);
    await sleep(2000);
    assert.match(lost[0].ended[0].message, /does not answer/);
    assert.deepEqual(
      stillborn.map(({ opened }) => opened),
      [0, 0],
    );
    assert.deepEqual(
      standing.flatMap(({ ended }) => ended),
      [],
    );
  });
});
