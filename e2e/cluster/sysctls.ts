import { existsSync, readFileSync } from 'node:fs';

/** The machine's settings that a kubelet, kube-proxy or dockerd writes when it is allowed to. */
const GUARDED = [
  '/proc/sys/vm/overcommit_memory',
  '/proc/sys/vm/panic_on_oom',
  '/proc/sys/kernel/panic',
  '/proc/sys/kernel/panic_on_oops',
  '/proc/sys/kernel/keys/root_maxkeys',
  '/proc/sys/kernel/keys/root_maxbytes',
  '/proc/sys/net/ipv4/ip_forward',
  '/proc/sys/net/ipv4/conf/all/route_localnet',
  '/proc/sys/net/ipv6/conf/all/forwarding',
  '/proc/sys/net/netfilter/nf_conntrack_max',
  '/proc/sys/net/netfilter/nf_conntrack_tcp_timeout_established',
  '/proc/sys/net/netfilter/nf_conntrack_tcp_timeout_close_wait',
  '/sys/module/nf_conntrack/parameters/hashsize',
];

/** Records the settings now, and gives a function that throws if any has changed since. */
export function watchSysctls(): () => void {
  const read = (path: string): string => readFileSync(path, 'utf8').trim();
  const before = GUARDED.filter(existsSync).map((path) => ({ path, value: read(path) }));
  return () => {
    const changes = before
      .filter(({ path, value }) => read(path) !== value)
      .map(({ path, value }) => `${path} was ${value} and is ${read(path)}`);
    if (changes.length > 0) throw new Error(`The machine has changed: ${changes.join('; ')}`);
  };
}
