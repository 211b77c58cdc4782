import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { IpFamily } from '../../stack/addresses.js';
import { ignoring } from '../../stack/linux/errno.js';

/** The node's files that mends need. A container sees them beneath some `root` of its own. */
export class NodeFiles {
  constructor(private readonly root: string) {}

  /** iptables reads the same variable. */
  get xtablesLock(): string {
    return process.env.XTABLES_LOCKFILE ?? join(this.root, 'run/xtables.lock');
  }

  get systemBus(): string {
    const socket = join(this.root, 'run/dbus/system_bus_socket');
    return process.env.DBUS_SYSTEM_BUS_ADDRESS ?? `unix:path=${socket}`;
  }

  /** `name` is a path below /proc/sys/net. Undefined if there is no such setting. */
  readSysctl(name: string): string | undefined {
    return ignoring(['ENOENT'], () => readFileSync(this.sysctlPath(name), 'utf8').trimEnd());
  }

  writeSysctl(name: string, value: string): void {
    writeFileSync(this.sysctlPath(name), value, { flag: 'r+' });
  }

  /** The links that have settings of this family, and `default`. */
  configuredLinks(family: IpFamily): string[] {
    return readdirSync(this.sysctlPath(`${family}/conf`)).filter((name) => name !== 'all');
  }

  private sysctlPath(name: string): string {
    return join(this.root, 'proc/sys/net', name);
  }
}

/** As `sysctl` spells it. A dot in a link's name becomes a slash there. */
export function sysctlName(name: string): string {
  return `net.${name.replaceAll(/[./]/g, (mark) => (mark === '.' ? '/' : '.'))}`;
}
