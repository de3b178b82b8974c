// The two ways in which a feed reaches an HTTP client.
import { limits } from '../../limits';
import { setKeepAlive } from '../../net/connection';
import { livenessDefaults } from '../../net/liveness';
import type { HostFeed, FeedEntry } from '../feed';
import type { SiteExchange } from './exchange';

/** Proxies close a stream that stays silent for a minute or so (HTML Standard, Server-sent events, Authoring notes). */
const COMMENT_INTERVAL = 20_000;

const STREAM_HEADERS = {
  'content-type': 'text/event-stream',
  'cache-control': 'no-store, no-transform',
  'x-accel-buffering': 'no',
};

/** Server-sent events, as the SSE profile has them. */
export function streamEvents(exchange: SiteExchange, feed: HostFeed, name: string | undefined): void {
  const { request, response } = exchange;
  if (request.method === 'HEAD') return exchange.send(200, undefined, STREAM_HEADERS);
  const next = (entry: FeedEntry): void => {
    // A client that has stopped reading must not fill our memory. It can come back with Last-Event-ID.
    if (response.writableLength > limits.streamMessageSize) response.destroy();
    else response.write(`event: ${entry.name}\ndata: ${entry.json}\nid: ${entry.id}\n\n`);
  };
  const ended = (): void => {
    clearInterval(comments);
    response.end();
  };
  const unsubscribe = feed.subscribe({ name, next, ended });
  const comments = setInterval(() => response.write(':\n\n'), COMMENT_INTERVAL);
  // The comment makes proxies pass the headers on at once.
  response.writeHead(200, STREAM_HEADERS).write(':\n\n');
  feed.since(request.headers['last-event-id'], name).forEach(next);
  whenGone(exchange, () => {
    clearInterval(comments);
    unsubscribe();
  });
}

/** Answers with the next value, however long that takes. */
export function longPoll(exchange: SiteExchange, feed: HostFeed, name: string): void {
  // node-wot asks by HEAD whether it may subscribe.
  if (exchange.request.method === 'HEAD') return exchange.send(200, undefined, { 'content-type': 'application/json' });
  const unsubscribe = feed.subscribe({
    name,
    next: ({ json }) => {
      unsubscribe();
      exchange.send(200, json);
    },
    ended: (reason) => exchange.refuse(reason),
  });
  whenGone(exchange, unsubscribe);
}

function whenGone({ request, response }: SiteExchange, release: () => void): void {
  // The client may have left while a middleware in front of us was at work.
  if (request.socket.destroyed) return release();
  // A client that loses power closes nothing, and would stay among the subscribers.
  setKeepAlive(request.socket, livenessDefaults.heartbeat);
  response.on('close', release);
}
