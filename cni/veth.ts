/** Makes and removes a pod's veths. The pod's end is point-to-point, so it never waits for ARP or DAD. */
import { hasErrorCode, ignoring } from '../stack/linux/errno.js';
import { largestOffload, limitOffloads } from '../stack/linux/link-offloads.js';
import { familyOf, type Route } from '../stack/linux/netlink/index.js';
import { gatewayFor, gatewaysOf, hostPrefix } from './addresses.js';
import {
  type AttachmentId,
  attachmentKey,
  CniError,
  ErrorCode,
  type PodInterface,
} from './protocol.js';
import type { Site } from './sites.js';

const MAX_ALIAS_BYTES = 255;
const SETTLE_TIMEOUT_MS = 10_000;
const POLL_INTERVAL_MS = 0.25;
/** Above 1024, the metric of an IPv6 route that names none. */
const SECONDARY_METRIC = 2000;

export function refuseTakenName(pod: Site, name: string): void {
  // Cheaper than `find`, which builds an error for the usual answer.
  if (pod.links.list().every((link) => link.name !== name)) return;
  throw new CniError(ErrorCode.interfaceExists, `the pod already has an interface named ${name}`);
}

export function createVeth(
  attachment: AttachmentId,
  wanted: PodInterface,
  stack: Site,
  pod: Site,
  stackIndex?: number,
): void {
  const { name, stackName, mac, mtu } = wanted;
  refuseTakenName(pod, name);
  stack.links.addVeth(
    { name: stackName, index: stackIndex, mtu },
    { name, mac, mtu, namespace: pod.namespace },
  );
  stack.links.set(stackName, { alias: aliasOf(attachment), up: true });

  limitOffloads(pod.namespace, name);
  if (ipv6Addresses(wanted).length > 0) prepareIpv6(pod, name);
  const { index } = pod.links.get(name);
  pod.links.set(index, { up: true, largestOffload: largestOffload() });
  // Until the kernel has noticed the carrier, an end drops what it is given to send.
  settle(
    `${name} has no carrier`,
    () => pod.links.get(index).running && stack.links.get(stackName).running,
  );
  configure(pod, index, wanted);
  announceChanges(pod, name);
}

/** Finds the veths by their alias, so it needs neither the agent nor the pod's namespace. */
export function removeVeths(attachment: AttachmentId, stack: Site): void {
  const alias = aliasOf(attachment);
  if (alias === undefined) return;
  for (const link of stack.links.list()) {
    if (link.alias === alias) stack.links.delete(link.index);
  }
}

/** A key too long for an alias leaves the removal to the agent. */
export function aliasOf(attachment: AttachmentId): string | undefined {
  const key = attachmentKey(attachment);
  return Buffer.byteLength(key) < MAX_ALIAS_BYTES ? key : undefined;
}

function ipv6Addresses({ addresses }: PodInterface): string[] {
  return addresses.map((each) => each.address).filter((each) => familyOf(each) === 'ipv6');
}

function prepareIpv6({ namespace }: Site, name: string): void {
  // Some runtimes start a sandbox with IPv6 off. The link has no other host and no advertiser.
  for (const setting of ['disable_ipv6', 'accept_dad', 'accept_ra']) {
    namespace.writeSysctl(`ipv6/conf/${name}/${setting}`, 0);
  }
}

/** If the pod changes its MAC, its kernel tells the stack at once. Otherwise the stack has to ask. */
function announceChanges({ namespace }: Site, name: string): void {
  for (const setting of [`ipv4/conf/${name}/arp_notify`, `ipv6/conf/${name}/ndisc_notify`]) {
    ignoring(['ENOENT', 'EROFS'], () => namespace.writeSysctl(setting, 1));
  }
}

function configure(pod: Site, linkIndex: number, wanted: PodInterface): void {
  for (const { address } of wanted.addresses) pod.addresses.ensure(linkIndex, hostPrefix(address));
  for (const gateway of gatewaysOf(wanted)) {
    pod.neighbours.ensure({ linkIndex, address: gateway, mac: wanted.gatewayMac });
  }
  for (const { destination, source } of wanted.routes) {
    const gateway = gatewayFor(destination);
    addRoute(pod, { destination, source, gateway, linkIndex, onLink: true });
  }
  // Even without DAD, an IPv6 address only starts receiving once a kernel work queue has run.
  for (const address of ipv6Addresses(wanted)) {
    settle(`${address} is not usable`, () => pod.routes.get(address)?.type === 'local');
  }
}

/** Where an earlier network of the pod has the same route, that one stays in force. */
function addRoute(pod: Site, route: Route & { linkIndex: number }): void {
  try {
    pod.routes.add(route);
  } catch (error) {
    if (!hasErrorCode(error, 'EEXIST')) throw error;
    pod.routes.add({ ...route, metric: SECONDARY_METRIC + route.linkIndex });
  }
}

function settle(complaint: string, settled: () => boolean): void {
  const deadline = Date.now() + SETTLE_TIMEOUT_MS;
  while (!settled()) {
    if (Date.now() > deadline) {
      throw new CniError(ErrorCode.tryAgainLater, `${complaint} after ${SETTLE_TIMEOUT_MS} ms`);
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_INTERVAL_MS);
  }
}
