import { mkdirSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { cable } from './cable.js';
import type { Host } from './host.js';
import type { Lab } from './lab.js';
import type { Process } from './process.js';
import { unpacked } from './unpacked.js';

const PACKAGE = 'openvswitch-switch';
/** Room for two tags in front of a full packet. */
const TRUNK_MTU = 1508;

/** Open vSwitch's userspace datapath in a host of its own. It needs no VLAN or bonding in the kernel. */
export class OpenVswitch {
  private constructor(
    readonly host: Host,
    readonly daemon: Process,
    private readonly env: Record<string, string>,
  ) {}

  /** `setting` is one of its `other_config`. The default has it read QinQ. */
  static async start(lab: Lab, setting = 'vlan-limit=2'): Promise<OpenVswitch> {
    const folder = join(lab.directory, 'open-vswitch');
    mkdirSync(folder);
    const env = {
      OVS_RUNDIR: folder,
      OVS_DBDIR: folder,
      OVS_LOGDIR: folder,
      OVS_SYSCONFDIR: folder,
    };
    const host = lab.addHost('switch');
    const schema = unpacked(PACKAGE, 'usr/share/openvswitch/vswitch.ovsschema');
    await host.run(['ovsdb-tool', 'create', join(folder, 'conf.db'), schema], { env });
    host.spawn('ovsdb-server --remote=punix:db.sock -vsyslog:off', { env });
    await vsctl(host, env, `--no-wait init -- set Open_vSwitch . other_config:${setting}`);
    const program = unpacked(PACKAGE, 'usr/lib/openvswitch-switch/ovs-vswitchd');
    const daemon = host.spawn([program, '--disable-system', '-vsyslog:off'], { env });
    return new OpenVswitch(host, daemon, env);
  }

  /** Runs ovs-vsctl. */
  configure(words: string): Promise<string> {
    return vsctl(this.host, this.env, words);
  }

  addBridge(name: string): Promise<string> {
    return this.configure(`add-br ${name} -- set bridge ${name} datapath_type=netdev`);
  }

  /** Cables the node's NICs to an LACP bond of the bridge. The switch's ends have the same names. */
  async addBond(bridge: string, node: Host, nics: string[]): Promise<void> {
    for (const nic of nics) {
      cable(node, nic, this.host, nic);
      this.host.netlink.links.set(nic, { mtu: TRUNK_MTU, arp: false });
      // A veth hands on unfinished packets, which a real card never would.
      await node.run(`ethtool --offload ${nic} tx off`);
    }
    const settings = 'lacp=active bond_mode=balance-tcp other_config:lacp-time=fast';
    await this.configure(`add-bond ${bridge} bond ${nics.join(' ')} ${settings}`);
  }

  /** Gives the switch's own host an interface in one VLAN of the bridge. */
  async addAccessPort(
    bridge: string,
    name: string,
    vlan: number,
    ...prefixes: string[]
  ): Promise<void> {
    await this.configure(
      `add-port ${bridge} ${name} tag=${vlan} -- set interface ${name} type=internal`,
    );
    this.host.configure(name, ...prefixes);
  }

  /** The members of the bond that the switch is sending on. */
  async activeMembers(): Promise<string[]> {
    const [control] = (await readdir(this.env.OVS_RUNDIR)).filter((name) =>
      /^ovs-vswitchd\..*ctl$/.test(name),
    );
    const target = join(this.env.OVS_RUNDIR, control);
    const report = await this.host.run(['ovs-appctl', '-t', target, 'bond/show', 'bond']);
    return [...report.matchAll(/^\w+ (\S+): enabled/gm)].map(([, name]) => name).sort();
  }
}

function vsctl(host: Host, env: Record<string, string>, words: string): Promise<string> {
  const program = unpacked(PACKAGE, 'usr/bin/ovs-vsctl');
  return host.run([program, '--retry', '--timeout=60', ...words.split(' ')], { env });
}
