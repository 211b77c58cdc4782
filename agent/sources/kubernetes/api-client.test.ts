import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ApiClient } from './api-client.js';
import { type Exchange, faultyServer, type Protocol } from './testing/faulty-server.js';
import { relayTo } from './testing/relay.js';

const path = '/api/v1/pods';

async function clientOf(protocol: Protocol, handle: (exchange: Exchange) => void, tickMs?: number) {
  const relay = await relayTo(await faultyServer(handle, protocol));
  const client = new ApiClient(relay.kubeconfig, tickMs);
  onTestFinished(() => client.close());
  return { client, relay };
}

/** Resolves once the server has answered. `next` is the promise of the first event. */
async function openWatch(client: ApiClient) {
  let next!: Promise<unknown>;
  await new Promise<void>((opened) => {
    next = client
      .stream({ path, timeoutMs: 600_000 }, opened)
      .next()
      .then(
        ({ value }) => value,
        (error: Error) => error.message,
      );
  });
  return { next };
}

describe.each<Protocol>(['http', 'https', 'h2'])('over %s', (protocol) => {
  test('a request carries its token and body, and its answer may be compressed', async () => {
    const { client } = await clientOf(protocol, ({ request: incoming, response }) => {
      const { authorization, 'accept-encoding': encoding } = incoming.headers;
      incoming.once('data', (body) => {
        const answer = { authorization, encoding, body: JSON.parse(`${body}`) };
        response.writeHead(200, { 'content-encoding': 'gzip' });
        response.end(gzipSync(JSON.stringify(answer)));
      });
    });
    expect(await client.request({ method: 'DELETE', path, body: ['é'] })).toEqual({
      authorization: 'Bearer secret',
      encoding: 'gzip',
      body: ['é'],
    });
  });

  test('a damaged compressed answer is an error', async () => {
    const { client } = await clientOf(protocol, ({ response }) => {
      response.writeHead(200, { 'content-encoding': 'gzip' });
      response.end(gzipSync('{}').subarray(0, 12));
    });
    await expect(client.request({ path })).rejects.toThrow('unexpected end of file');
  });

  test('a request that is dropped, or never answered, fails', async () => {
    const { client } = await clientOf(protocol, ({ url, response }) => {
      if (url.pathname === '/dropped') response.destroy();
    });
    await expect(client.request({ path: '/dropped' })).rejects.toThrow(/hang up|no answer/);
    await expect(client.request({ path, timeoutMs: 100 })).rejects.toThrow('silent for 100 ms');
  });

  test('closing ends an open watch, and refuses what follows', async () => {
    const { client } = await clientOf(protocol, (exchange) => exchange.open());
    const { next } = await openWatch(client);
    client.close();
    expect(await next).toContain('the agent is stopping');
    await expect(client.request({ path })).rejects.toThrow('the agent is stopping');
  });
});

test.each([
  ['GET', 429, '0', 11],
  ['GET', 503, '0', 11],
  ['POST', 429, '0', 11],
  ['POST', 504, '0', 1],
  ['GET', 403, '0', 1],
  ['GET', 429, 'soon', 1],
  ['GET', 429, '60', 1],
] as const)('%s refused with %i and Retry-After %s is tried %i times', async (...row) => {
  const [method, status, wait, expected] = row;
  let tries = 0;
  const { client } = await clientOf('http', (exchange) => (tries++, exchange.refuse(status, wait)));
  await expect(client.request({ method, path })).rejects.toMatchObject({ status });
  expect(tries).toBe(expected);
});

test('a server that its authority did not sign gets no request', async () => {
  const handle = (exchange: Exchange) => exchange.answer({});
  const paths = [await faultyServer(handle, 'h2'), await faultyServer(handle, 'h2')];
  const [config, other] = paths.map((each) => JSON.parse(readFileSync(each, 'utf8')));
  config.clusters[0].cluster.server = other.clusters[0].cluster.server;
  writeFileSync(paths[0], JSON.stringify(config));
  await expect(new ApiClient(paths[0]).request({ path })).rejects.toThrow('certificate');
});

test('requests share a connection until the server says to go away, and its watches go on', async () => {
  const watches: Exchange[] = [];
  const { client, relay } = await clientOf('h2', (exchange) => {
    if (exchange.url.pathname !== path) return exchange.answer({});
    watches.push(exchange);
    exchange.open();
  });
  const [{ next }] = await Promise.all([openWatch(client), client.request({ path: '/a' })]);
  expect(relay.connections).toBe(1);
  watches[0].session.close();
  await client.request({ path: '/b' });
  expect(relay.connections).toBe(2);
  watches[0].event('ADDED', {});
  expect(await next).toEqual({ type: 'ADDED', object: {} });
});

test('pings keep a quiet watch, and end one whose connection is dead', async () => {
  let pings = 0;
  const handle = (exchange: Exchange) => {
    exchange.session.on('ping', () => pings++);
    exchange.open();
  };
  const { client, relay } = await clientOf('h2', handle, 500);
  const { next } = await openWatch(client);
  await expect.poll(() => pings).toBeGreaterThan(2);
  relay.goSilent();
  expect(await next).toContain('no answer to a ping');
  await openWatch(client);
  expect(relay.connections).toBe(2);
});
