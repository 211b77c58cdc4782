// firewalld rewrites its own tables, so it is asked, over D-Bus, to trust the host link.

import type { EventEmitter } from 'node:events';
import { HOST_END } from '../router/kernel/kernel.js';
import type { MendRecord } from './mend-record.js';

const SERVICE = 'org.fedoraproject.FirewallD1';
const ZONE = 'trusted';
const TIMEOUT_MS = 10_000;
/** The bus must not start a firewall that its administrator has stopped. */
const NO_AUTO_START = 2;

type Call = (method: string, ...words: string[]) => Promise<unknown>;

/** In the runtime configuration alone. A zone that the administrator chose stays. */
export function joinTrustedZone(busAddress: string, record: MendRecord): Promise<string[]> {
  return withZones(busAddress, async (call) => {
    if ((await call('getZoneOfInterface', HOST_END)) !== '') return [];
    record.update({ joinedFirewalldZone: true });
    await call('addInterface', ZONE, HOST_END);
    return [`put ${HOST_END} in firewalld's zone ${ZONE}`];
  });
}

export function leaveTrustedZone(busAddress: string): Promise<void> {
  return withZones(busAddress, async (call) => {
    if ((await call('getZoneOfInterface', HOST_END)) !== ZONE) return;
    await call('removeInterface', ZONE, HOST_END);
  });
}

async function withZones<T>(busAddress: string, action: (call: Call) => Promise<T>): Promise<T> {
  // Most nodes never need it.
  const { Message, sessionBus } = await import('@jellybrick/dbus-next');
  // Only this constructor takes an address.
  const bus = sessionBus({ busAddress });
  const call: Call = async (member, ...body) => {
    const message = new Message({
      destination: SERVICE,
      path: `/${SERVICE.replaceAll('.', '/')}`,
      interface: `${SERVICE}.zone`,
      member,
      signature: 's'.repeat(body.length),
      body,
      flags: NO_AUTO_START,
    });
    return (await bus.call(message))?.body[0];
  };
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      timer = setTimeout(() => reject(new Error('it does not answer')), TIMEOUT_MS);
      // The library's types omit this event.
      (bus as EventEmitter).on('error', reject);
      action(call).then(resolve, reject);
    });
  } catch (error) {
    const { message } = error as Error;
    throw new Error(`cannot ask firewalld at ${busAddress}: ${message}`, { cause: error });
  } finally {
    clearTimeout(timer);
    bus.disconnect();
  }
}
