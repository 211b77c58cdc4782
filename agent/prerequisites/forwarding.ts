// Turns the node's forwarding on, and off again.

import type { IpFamily } from '../../stack/addresses.js';
import { HOST_END } from '../router/kernel/kernel.js';
import type { MendRecord, SysctlChanges } from './mend-record.js';
import { type NodeFiles, sysctlName } from './node-files.js';

export const FORWARDING: Readonly<Record<IpFamily, string>> = {
  ipv4: 'ipv4/ip_forward',
  ipv6: 'ipv6/conf/all/forwarding',
};

/** Returns what it did, if anything. */
export function enableForwarding(files: NodeFiles, record: MendRecord, family: IpFamily): string[] {
  const own = `${family}/conf/${HOST_END}/forwarding`;
  if (files.readSysctl(FORWARDING[family]) !== '0') {
    // IPv4 asks the link that a packet came in by. This one's setting goes when it does.
    if (family === 'ipv6' || files.readSysctl(own) !== '0') return [];
    files.writeSysctl(own, '1');
    return [`set ${sysctlName(own)}=1`];
  }
  const changes = {
    ...(family === 'ipv6' && keepAdvertisements(files)),
    [FORWARDING[family]]: { before: '0', after: '1' },
  };
  const former = record.read().sysctls;
  record.update({ sysctls: { ...changes, ...sideEffects(files, family), ...former } });
  try {
    for (const [name, { after }] of Object.entries(changes)) files.writeSysctl(name, after);
  } catch (error) {
    // If the administrator turns it on now, that is not ours to undo.
    record.update({ sysctls: former });
    throw error;
  }
  return Object.entries(changes).map(([name, { after }]) => `set ${sysctlName(name)}=${after}`);
}

/** A setting that someone else has changed since stays as it is. */
export function restoreForwarding(
  files: NodeFiles,
  changes: SysctlChanges,
  family: IpFamily,
): void {
  const main = FORWARDING[family];
  const others = Object.keys(changes).filter((name) => name.startsWith(family) && name !== main);
  for (const name of [main, ...others]) {
    if (files.readSysctl(name) === changes[name].after)
      files.writeSysctl(name, changes[name].before);
  }
}

/** A router ignores advertisements unless `accept_ra` is 2, and forgets the routes that they gave. */
function keepAdvertisements(files: NodeFiles): SysctlChanges {
  const names = files
    .configuredLinks('ipv6')
    .filter((link) => !['default', 'lo', HOST_END].includes(link))
    .filter((link) => files.readSysctl(`ipv6/conf/${link}/forwarding`) === '0')
    .map((link) => `ipv6/conf/${link}/accept_ra`);
  return changesOf(files, names, '1', '2');
}

/** What the kernel will overwrite when forwarding is turned off again. */
function sideEffects(files: NodeFiles, family: IpFamily): SysctlChanges {
  const links = files.configuredLinks(family).map((link) => `${family}/conf/${link}/forwarding`);
  return {
    ...changesOf(files, links, '1', '0'),
    ...(family === 'ipv4' && changesOf(files, ['ipv4/conf/all/accept_redirects'], '0', '1')),
  };
}

function changesOf(
  files: NodeFiles,
  names: string[],
  before: string,
  after: string,
): SysctlChanges {
  const affected = names.filter((name) => files.readSysctl(name) === before);
  return Object.fromEntries(affected.map((name) => [name, { before, after }]));
}
