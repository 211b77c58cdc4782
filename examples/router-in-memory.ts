// A router with two tenants that use the same addresses, and one web server that serves both.
// After `make build`: node dist/lib/examples/router-in-memory.js

import { once } from 'node:events';
import { createServer, get, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { ethernet, MacAddress, MemoryPort, type RoutingInstance, Stack } from 'podrouter';

function plug(stack: Stack, driver: MemoryPort, host: number, instance: RoutingInstance): void {
  const encapsulation = ethernet(MacAddress.parse(`02:00:00:00:00:0${host}`));
  const device = stack.interfaces.addDevice({ name: instance.name, encapsulation, driver });
  device.addLogical().addFamily('ipv4', { instance }).addAddress(`192.168.0.${host}/24`);
}

const router = new Stack();
const tenants = new WeakMap<Duplex, string | undefined>();
const web = createServer(({ socket }, response) => {
  response.end(`hello, ${socket.remoteAddress} of ${tenants.get(socket)}`);
});
router.sockets
  .createServer((socket) => {
    tenants.set(socket, socket.routingInstance?.name);
    web.emit('connection', socket);
  })
  .listen(80);
void router.slowPath.serve();

// Wires in memory keep no process alive.
const keepAlive = setInterval(() => {}, 1000);

for (const name of ['blue', 'red']) {
  const client = new Stack();
  const [near, far] = MemoryPort.pair();
  plug(router, near, 1, router.instances.add(name));
  plug(client, far, 2, client.instances.default);
  void client.slowPath.serve();

  const createConnection = (): Duplex => client.sockets.connect({ host: '192.168.0.1', port: 80 });
  const [response] = (await once(get({ createConnection }), 'response')) as [IncomingMessage];
  console.log(await text(response));
}
clearInterval(keepAlive);
