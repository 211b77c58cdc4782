// What each end of a flow sees, in words.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Host } from '../../../lab/index.js';
import { Address } from '../../../stack/addresses.js';
import { familyOf } from '../../../stack/linux/netlink/index.js';
import { askOn, udpTo } from '../../services/testing/traffic.js';
import { ADDRESSES, type Name } from './cluster.js';

const SILENCE_MS = 1200;

/** Tells each client where its packets come from. UDP is answered from each of `bound`. */
export async function serve(host: Host, name: string, port: number, bound: readonly string[]) {
  const answer = (address = '', from = 0) => [name, address.replace('::ffff:', ''), from].join();
  await host.listen((socket) => {
    socket.on('data', () => socket.write(answer(socket.remoteAddress, socket.remotePort)));
    socket.on('end', () => socket.end());
  }, port);
  for (const local of bound) {
    const socket = await host.udp(local, port);
    socket.on('message', (_, peer) =>
      socket.send(answer(peer.address, peer.port), peer.port, peer.address),
    );
  }
}

export function serveAt(host: Host, name: string, port: number, addresses: readonly Name[]) {
  return serve(
    host,
    name,
    port,
    addresses.flatMap((each) => Object.values(ADDRESSES[each])),
  );
}

export function nameOf(text: string) {
  const address = Address.parse(text);
  const known = Object.entries(ADDRESSES);
  const isIt = (each: string) => Address.parse(each).equals(address);
  return known.find(([, pair]) => Object.values(pair).some(isIt))?.[0] ?? text;
}

function inWords(outcome: string, ownPort?: number) {
  const [server, address, port] = outcome.split(',');
  if (address === undefined) return outcome;
  return `${server} sees ${nameOf(address)}${Number(port) === ownPort ? '' : ' on another port'}`;
}

async function overTcp(from: Host, address: string, port: number, local?: string) {
  const exchange = from.connect(address, port, local).then(
    async (socket) => {
      const { localPort } = socket;
      return inWords(await askOn(socket).finally(() => socket.destroy()), localPort);
    },
    (error) => error.code as string,
  );
  return Promise.race([exchange, sleep(SILENCE_MS, 'silence')]);
}

export async function overUdp(
  from: Host,
  address: string,
  port: number,
  [local = familyOf(address), localPort = 0]: [string?, number?] = [],
) {
  const socket = await udpTo(from, address, port, [local, localPort]);
  const { port: own } = socket.address();
  const outcome = await askOn(socket);
  await once(socket.close(), 'close');
  return inWords(outcome, own);
}

/** One exchange over TCP and one over UDP. They are told apart only if they differ. */
export async function call(from: Host, address: string, port: number, local?: string) {
  const [tcp, udp] = await Promise.all([
    overTcp(from, address, port, local),
    overUdp(from, address, port, [local]),
  ]);
  return tcp === udp ? tcp : `TCP: ${tcp}; UDP: ${udp}`;
}

/** Who answers one ping, and how. */
export async function ping(from: Host, address: string, options = '') {
  const { stdout } = await from.attempt(`ping -n -c 1 -W 1 ${options} ${address}`);
  const [, sender, error] = /From (\S+) icmp_seq=1 (.*)/.exec(stdout) ?? [];
  if (error) return `${nameOf(sender)} says ${/exceeded/.test(error) ? 'time exceeded' : error}`;
  return /ttl=\d+/.exec(stdout)?.[0] ?? 'silence';
}

/** How many public ports one socket's flows to several servers get. */
export async function publicPortsOf(from: Host, servers: string[], port: number) {
  const socket = await from.udp(familyOf(servers[0]));
  const seen = new Set<string>();
  for (const server of servers) {
    socket.send('?', port, server);
    const [answer] = await Promise.race([once(socket, 'message'), sleep(SILENCE_MS, [',,none'])]);
    seen.add(String(answer).split(',')[2]);
  }
  socket.close();
  return seen.has('none') ? 'silence' : `${seen.size} port`;
}
