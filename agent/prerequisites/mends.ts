import { IP_FAMILIES, type IpFamily } from '../../stack/addresses.js';
import { hasInetTable } from '../../stack/linux/firewall/nft-ruleset.js';
import { openNetfilter } from '../../stack/linux/netlink/netfilter/message.js';
import { joinTrustedZone, leaveTrustedZone } from './firewalld.js';
import { ForwardRules } from './forward-rules.js';
import { enableForwarding, FORWARDING, restoreForwarding } from './forwarding.js';
import { MendRecord } from './mend-record.js';
import { type NodeFiles, sysctlName } from './node-files.js';

/** In firewalld's iptables back end, whatever its version. */
const FIREWALLD_CHAIN = 'FORWARD_direct';
/** Each of these programs turns forwarding on once, and would not notice it going off. */
const FORWARDERS = { Docker: 'DOCKER', libvirt: 'LIBVIRT_FWO', Podman: 'NETAVARK_FORWARD' };

export interface Mend {
  /** The check that fails without it. */
  readonly check: 'forwarding' | 'firewall-forward';
  /** Does nothing where nothing is wrong. Says what it did. */
  apply(): string[] | Promise<string[]>;
}

/** All that we change on a node that is not ours, and its undoing. */
export class NodeMends {
  private readonly netfilter = openNetfilter();
  private readonly record: MendRecord;

  constructor(
    private readonly files: NodeFiles,
    stateDir: string,
  ) {
    this.record = new MendRecord(stateDir);
  }

  list(families: readonly IpFamily[]): Mend[] {
    const { files, record } = this;
    return [
      ...families.map((family): Mend => ({
        check: 'forwarding',
        apply: () => enableForwarding(files, record, family),
      })),
      ...this.forwardRules(families).map((rules): Mend => ({
        check: 'firewall-forward',
        apply: () => rules.open(),
      })),
      {
        check: 'firewall-forward',
        apply: () => (this.hasFirewalld() ? joinTrustedZone(files.systemBus, record) : []),
      },
    ];
  }

  /** Safe to repeat. Says what it has left, and why. */
  async undo(): Promise<string[]> {
    const { sysctls, joinedFirewalldZone } = this.record.read();
    if (joinedFirewalldZone && this.hasFirewalld()) await leaveTrustedZone(this.files.systemBus);
    for (const rules of this.forwardRules(IP_FAMILIES)) await rules.close();
    return IP_FAMILIES.filter((family) => FORWARDING[family] in sysctls).flatMap((family) => {
      const user = Object.entries(FORWARDERS).find(([, chain]) => this.hasChain([family], chain));
      if (user)
        return [`Left ${sysctlName(FORWARDING[family])} on, since ${user[0]} now needs it.`];
      restoreForwarding(this.files, sysctls, family);
      return [];
    });
  }

  close(): void {
    this.netfilter.close();
  }

  private forwardRules(families: readonly IpFamily[]): ForwardRules[] {
    return families.flatMap((family) =>
      ForwardRules.ofBothBackEnds(this.netfilter, family, this.files.xtablesLock),
    );
  }

  /** By its rules, since a firewalld on the bus may govern another network namespace than ours. */
  private hasFirewalld(): boolean {
    return hasInetTable(this.netfilter, 'firewalld') || this.hasChain(IP_FAMILIES, FIREWALLD_CHAIN);
  }

  private hasChain(families: readonly IpFamily[], name: string): boolean {
    return this.forwardRules(families).some((rules) => rules.read()?.hasSibling(name));
  }
}
