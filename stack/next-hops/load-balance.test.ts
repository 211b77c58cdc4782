import { describe, expect, test } from 'vitest';
import { Address, Prefix } from '../addresses.js';
import { allocateSessions } from '../sessions/session-memory.js';
import { back, FAMILIES, makeScene } from '../sessions/testing/scene.js';
import { decodeIp, ethernetFrame, sctp, TCP, tcp, udp } from '../testing/frames.js';
import { HOST_MAC, ROUTER_MAC } from '../testing/router.js';
import { continueIn } from './instance.js';
import { loadBalance } from './load-balance.js';
import { unicast } from './unicast.js';

describe.each(FAMILIES)('%s', (family) => {
  function withService() {
    const scene = makeScene(family, allocateSessions(8192));
    const { client, servers, service } = scene;
    const flow = (fromPort = 40000) => ({
      from: client.address,
      to: service,
      fromPort,
      toPort: 80,
    });
    /** Which server a packet reaches. */
    const reached = (packet: Buffer, from = client) => {
      from.inject(packet);
      return servers.flatMap((server) => server.take()).map(({ to }) => to)[0];
    };
    scene.balance(servers.map((server) => server.address));
    return { ...scene, flow, reached };
  }

  test.each([
    ['TCP', (ip: any) => tcp(ip, TCP.syn)],
    ['UDP', udp],
    ['SCTP', sctp],
  ])('takes %s to a backend and port, and its replies back', (_, build) => {
    const { client, servers, flow, balance } = withService();
    balance([servers[0].address]);
    client.inject(build(flow()));
    const [request] = servers[0].take();
    expect(request.packet).toEqual(
      build({ ...flow(), to: servers[0].address, toPort: 8080, ttl: 63 }),
    );
    servers[0].inject(build(back(request)));
    expect(client.take()[0].packet).toEqual(build({ ...back(flow()), ttl: 63 }));
  });

  test('spreads flows evenly, and chooses afresh for the same ports', () => {
    const { flow, reached, servers, balance, addPod, ip, blue, wait } = withService();
    servers.push(addPod('third', ip(2, 4), blue));
    balance(servers.map((server) => server.address));
    const choices = () => Array.from({ length: 600 }, (_, i) => reached(udp(flow(2000 + i))));
    const before = choices();
    wait(40);
    const after = choices();
    for (const { address } of servers) {
      expect(after.filter((choice) => choice === address).length).toBeGreaterThan(160);
    }
    const same = after.filter((choice, i) => choice === before[i]).length;
    expect(Math.abs(same - 200)).toBeLessThan(40);
  });

  test('keeps a flow on a withdrawn backend until its session is ended', () => {
    const { flow, reached, servers, balance, stack } = withService();
    const first = reached(udp(flow()));
    const other = servers.find(({ address }) => address !== first)!.address;
    balance([other]);
    expect(reached(udp(flow()))).toBe(first);
    stack.sessions!.endInvolving([Address.parse(other)]);
    expect(reached(udp(flow()))).toBe(first);
    stack.sessions!.endInvolving([Address.parse(first)]);
    expect(reached(udp(flow()))).toBe(other);
  });

  test('a new connection on the ports of a closed one chooses again', () => {
    const { flow, reached, servers, balance } = withService();
    balance([servers[0].address]);
    reached(tcp(flow(), TCP.syn));
    balance([servers[1].address]);
    expect(reached(tcp(flow(), TCP.syn))).toBe(servers[0].address);
    reached(tcp(flow(), TCP.reset));
    expect(reached(tcp(flow(), TCP.syn))).toBe(servers[1].address);
  });

  test('affinity outlasts a change of backends, but not its backend', () => {
    const { flow, reached, servers, balance, wait } = withService();
    const both = servers.map((server) => server.address);
    const sticky = { affinitySeconds: 100 };
    balance(both, sticky);
    const first = reached(udp(flow(1)));
    const other = both.find((address) => address !== first)!;
    balance([other], sticky);
    expect(reached(udp(flow(2)))).toBe(other);
    balance(both, sticky);
    for (let port = 3; port < 20; port++) {
      wait(90);
      expect(reached(udp(flow(port)))).toBe(other);
    }
  });

  test('the moment that affinity has timed out, the choice is a new one', () => {
    const { flow, reached, servers, balance, wait } = withService();
    const both = servers.map((server) => server.address);
    balance(both, { affinitySeconds: 1 });
    const choices = Array.from({ length: 200 }, (_, i) => (wait(1.01), reached(udp(flow(1 + i)))));
    const changes = choices.filter((choice, i) => i > 0 && choice !== choices[i - 1]).length;
    expect(Math.abs(changes - 100)).toBeLessThan(25);
  });

  test('a backend that calls itself hears from the service address', () => {
    const { client, flow, balance, service } = withService();
    balance([client.address]);
    client.inject(tcp(flow(), TCP.syn));
    const [request] = client.take();
    expect(request).toMatchObject({
      from: service,
      to: client.address,
      toPort: 8080,
      intact: true,
    });
    client.inject(tcp(back(request), TCP.syn | TCP.ack));
    expect(client.take()).toMatchObject([{ ...back(flow()), intact: true }]);
  });

  test('refuses a port with no backends, or none at all, in the service address', () => {
    const { client, flow, balance, service, drops } = withService();
    client.inject(udp({ ...flow(), toPort: 81 }));
    balance([]);
    client.inject(udp(flow()));
    const icmp = family === 'ipv4' ? [3, 3] : [1, 4];
    expect(client.take()).toMatchObject([
      { from: service, icmp },
      { from: service, icmp },
    ]);
    expect(drops()).toEqual({ 'no-backend': 2 });
  });

  test('a backend at a service address is not balanced again, on any packet', () => {
    const { outside, flow, reached, servers, service, blue, client } = withService();
    const to = (address: string, port: number) => [
      { address: Address.parse(address), port, onward: continueIn(blue) },
    ];
    const ports = [
      { protocol: 6, port: 80, backends: to(servers[1].address, 1) },
      { protocol: 17, port: 80, backends: to(service, 81) },
      { protocol: 17, port: 81, backends: to(servers[0].address, 1) },
    ];
    const nextHop = loadBalance({ name: 'external', ports, otherwise: unicast(outside.iff) });
    client.iff.table.set({ prefix: new Prefix(Address.parse(service)), nextHop });
    expect([reached(udp(flow())), reached(udp(flow()))]).toEqual([undefined, undefined]);
    expect(outside.take().map(({ toPort }) => toPort)).toEqual([81, 81]);
  });

  test('an error on the way to the backend quotes the packet as the client sent it', () => {
    const { client, servers, flow } = withService();
    for (const server of servers) server.iff.setMtu(1280);
    client.inject(udp(flow()));
    client.inject(udp({ ...flow(), dontFragment: true }, Buffer.alloc(1400)));
    expect(decodeIp(client.take()[0].payload.subarray(8))).toMatchObject(flow());
  });

  test('several packets of a new flow in one batch share one session', () => {
    const { client, servers, flow, stack, drops } = withService();
    const frame = ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC }, udp(flow()));
    for (let i = 0; i < 5; i++) client.port.inject(frame);
    expect(drops()).toEqual({});
    expect(servers.flatMap((server) => server.take())).toHaveLength(5);
    expect(stack.sessions!.count).toBe(1);
  });

  test('two flows that would look alike to the backend get different ports', () => {
    const { client, servers, flow, balance } = withService();
    balance([servers[0].address]);
    const direct = { ...flow(), to: servers[0].address, toPort: 8080 };
    servers[0].iff.guards.setFilter('output', { rules: [], otherwise: 'allow' });
    client.inject(udp(flow()));
    client.inject(udp(direct));
    const requests = servers[0].take();
    expect(requests[0].fromPort).not.toBe(requests[1].fromPort);
    for (const request of requests) servers[0].inject(udp(back(request)));
    expect(client.take()).toMatchObject([back(flow()), back(direct)]);
  });
});
