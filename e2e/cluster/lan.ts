import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../command.js';
import { lanAddresses, ROUTER_HOST } from './addresses.js';
import type { Host } from './host.js';

/** Makes the cluster's LAN: a bridge in `gateway`, which has no route onward. */
export async function createLan(gateway: Host): Promise<void> {
  await ip(gateway, ['link add lan type bridge mcast_snooping 0', ...bringUp('lan', ROUTER_HOST)]);
}

/** Gives `host` an eth0 on the LAN, as host number `number`. */
export async function joinLan(gateway: Host, host: Host, number: number): Promise<void> {
  // The gateway's PID namespace cannot name the other host, so enter its network alone.
  const addVeth = `ip link add ${host.name} up master lan type veth peer eth0 netns ${pidOf(host)}`;
  await run(['nsenter', '--net', `--target=${pidOf(gateway)}`, ...addVeth.split(' ')]);
  const routes = lanAddresses(ROUTER_HOST).map((address) => `route add default via ${address}`);
  await ip(host, [...bringUp('eth0', number), ...routes]);
}

function bringUp(link: string, number: number): string[] {
  const [ipv4, ipv6] = lanAddresses(number);
  return [
    `address add ${ipv4}/24 dev ${link}`,
    `address add ${ipv6}/64 dev ${link} nodad`,
    `link set ${link} up`,
  ];
}

function ip(host: Host, commands: string[]): Promise<string> {
  return run([...host.enter, 'ip', '-batch', '-'], `${commands.join('\n')}\n`);
}

function pidOf(host: Host): string {
  return readFileSync(join(host.dir, 'pid'), 'utf8').trim();
}
