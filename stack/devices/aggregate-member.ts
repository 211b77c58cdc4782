import { newDemuxKey } from '../demux/demux.js';
import { Key, WHOLE_PORT } from '../demux/framing.js';
import { listenerInput } from '../demux/inputs.js';
import type { LinkControl } from '../interfaces/encapsulations/encapsulation.js';
import type { LogicalInterface } from '../interfaces/logical.js';
import { LacpPort } from '../protocols/lacp/port.js';
import type { Aggregate } from './aggregate.js';

/** One device's place in an aggregate. Its ifl is up while the aggregate sends on it. */
export class AggregateMember implements LinkControl {
  readonly lacp: LacpPort | undefined;
  private isCollecting: boolean = false;

  constructor(
    private readonly aggregate: Aggregate,
    readonly ifl: LogicalInterface,
  ) {
    const { lacp: rate, station: system } = aggregate.config;
    if (rate) this.lacp = new LacpPort(ifl, system, rate, () => aggregate.review());
    aggregate.members.add(this);
  }

  get isUp(): boolean {
    return this.ifl.isEnabled && (this.lacp?.isDistributing ?? true);
  }

  get state(): string {
    if (this.isUp) return 'distributing';
    return this.ifl.isEnabled ? 'waiting for an LACP partner' : 'no carrier';
  }

  update(): void {
    this.lacp?.setEnabled(this.ifl.isEnabled);
    if (this.ifl.isRemoved) {
      this.aggregate.members.delete(this);
      this.publishCollecting();
    }
    this.aggregate.review();
  }

  /** While it collects, the demux takes its frames for the aggregate's. */
  publishCollecting(): void {
    const { ifl } = this;
    const isCollecting = ifl.isEnabled && (this.lacp?.isCollecting ?? true);
    if (isCollecting === this.isCollecting) return;
    this.isCollecting = isCollecting;
    const key = newDemuxKey();
    key[Key.Port] = ifl.device.port;
    key[Key.Circuit] = WHOLE_PORT;
    if (!isCollecting) return ifl.stack.demux.delete(key);
    ifl.stack.demux.set(key, {
      interfaceIndex: ifl.index,
      input: listenerInput,
      argument: this.aggregate.device.port,
      station: undefined,
      knownStationsOnly: false,
    });
  }
}
