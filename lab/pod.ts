import { randomBytes, randomUUID } from 'node:crypto';
import type { Result } from '../cni/result.js';
import { type Family, familyOf } from '../stack/linux/netlink/index.js';
import { Host } from './host.js';
import type { Node } from './node.js';
import type { Process } from './process.js';
import { type CniCall, type CniCommand, type CniOutcome, outcomeOf } from './runtime.js';

/** A pod's sandbox, and the calls that a runtime makes for it. */
export class Pod extends Host {
  readonly containerId = randomBytes(32).toString('hex');
  readonly uid = randomUUID();
  /** What the last successful `add` answered. */
  result?: Result;

  /** `name` is `namespace/pod`. `call` applies to each of the pod's CNI calls. */
  constructor(
    name: string,
    path: string,
    readonly node: Node,
    private readonly call: CniCall,
  ) {
    super(name, path);
  }

  /** The cluster address, which Kubernetes would show as the pod's IP. */
  address(family: Family = 'ipv4'): string {
    return this.nthAddress(family, 0, 'cluster');
  }

  tenantAddress(family: Family = 'ipv4'): string {
    return this.nthAddress(family, 1, 'tenant');
  }

  /** ADD, which must succeed. */
  async add(): Promise<this> {
    this.result = await this.mustSucceed('ADD');
    return this;
  }

  /** DEL, which must succeed, and the end of the sandbox. */
  async delete(): Promise<void> {
    await this.mustSucceed('DEL');
    await this.destroy();
  }

  /** One CNI call, which is allowed to fail. `call` overrides keys and variables one by one. */
  cni(command: CniCommand, call?: CniCall): Promise<CniOutcome> {
    return outcomeOf(this.startCni(command, call));
  }

  startCni(command: CniCommand, call: CniCall = {}): Process {
    const [namespace, name] = this.name.split('/');
    const prevResult = command === 'ADD' ? undefined : this.result;
    return this.node.startCni(command, {
      plugin: call.plugin ?? this.call.plugin,
      config: { prevResult, ...this.call.config, ...call.config },
      env: {
        CNI_CONTAINERID: this.containerId,
        CNI_NETNS: this.path,
        CNI_IFNAME: 'eth0',
        CNI_ARGS: `IgnoreUnknown=1;K8S_POD_NAMESPACE=${namespace};K8S_POD_NAME=${name};K8S_POD_UID=${this.uid}`,
        ...this.call.env,
        ...call.env,
      },
    });
  }

  private async mustSucceed(command: CniCommand): Promise<Result | undefined> {
    const { result, error } = await this.cni(command);
    if (error) throw new Error(`${command} of ${this.name}: ${error.msg} (code ${error.code})`);
    return result;
  }

  private nthAddress(family: Family, n: number, kind: string): string {
    const addresses = (this.result?.ips ?? []).map((ip) => ip.address.split('/')[0]);
    const address = addresses.filter((each) => familyOf(each) === family).at(n);
    if (address === undefined) throw new Error(`${this.name} has no ${family} ${kind} address`);
    return address;
  }
}
