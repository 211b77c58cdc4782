import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { scratchDirectory } from '../../../../stack/testing/scratch.js';

/** The network between a client and the server of a kubeconfig, on the loopback. */
export async function relayTo(serverKubeconfig: string) {
  const config = parse(readFileSync(serverKubeconfig, 'utf8'));
  const url = new URL(config.clusters[0].cluster.server);
  const port = Number(url.port);
  const sockets: Socket[] = [];
  const relay = {
    kubeconfig: join(scratchDirectory(), 'kubeconfig'),
    connections: 0,
    bytesToClient: 0,
    /** The present connections stay open and carry nothing, as when a NAT forgets them. */
    goSilent(): void {
      for (const socket of sockets) socket.unpipe().pause();
    },
  };
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    relay.connections++;
    sockets.push(near, far);
    near.pipe(far).pipe(near);
    near.on('error', () => far.destroy());
    far.on('error', () => near.destroy());
    far.on('data', ({ length }) => (relay.bytesToClient += length));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  url.port = `${(server.address() as AddressInfo).port}`;
  config.clusters[0].cluster.server = url.origin;
  writeFileSync(relay.kubeconfig, JSON.stringify(config));
  return relay;
}
