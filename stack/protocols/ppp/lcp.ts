// Establishes a PPP link, authenticates on it and watches it (RFC 1661 3.4, 3.5 and 5.8).

import type { Timer } from '../../clock.js';
import type { LogicalInterface } from '../../interfaces/logical.js';
import { Authentication, type Credentials } from './authentication.js';
import { Code, type ControlPacket, type Option } from './control-packet.js';
import { DEFAULT_MRU, LcpOption, LcpOptions } from './lcp-options.js';
import { type Agreement, Negotiation, valueOf } from './negotiation.js';
import { PppNumber } from './numbers.js';

const ECHO_MS: number = 10_000;
const MAX_UNANSWERED_ECHOES: number = 3;

export class Lcp {
  /** Whether the link has reached its network phase. */
  isUp: boolean = false;
  private readonly negotiation: Negotiation;
  private authentication: Authentication | undefined;
  private lastFailure: string | undefined;
  private unanswered: number = 0;
  private echoTimer: Timer | undefined;

  constructor(
    private readonly ifl: LogicalInterface,
    private readonly credentials: Credentials | undefined,
    bundleOptions?: readonly Option[],
  ) {
    const options = new LcpOptions(ifl, credentials, bundleOptions);
    this.negotiation = new Negotiation(ifl, PppNumber.Lcp, options, {
      changed: (agreement) => (agreement ? this.opened(agreement) : this.closed()),
      finished: (cause) => {
        this.lastFailure = cause;
        ifl.parent.control?.restart?.();
      },
    });
  }

  get agreement(): Agreement | undefined {
    return this.negotiation.agreement;
  }

  get state(): string {
    if (this.isUp) return 'open';
    if (this.lastFailure) return `trying again, since ${this.lastFailure}`;
    const { parent } = this.ifl;
    if (!parent.isUp) return parent.control?.state ?? 'no carrier';
    return this.agreement ? 'authenticating' : 'negotiating LCP';
  }

  get peerMru(): number | undefined {
    const { agreement } = this;
    return agreement && (valueOf(agreement.theirs, LcpOption.Mru)?.readUInt16BE() ?? DEFAULT_MRU);
  }

  setOpen(isOpen: boolean): void {
    this.negotiation.setOpen(isOpen);
  }

  receive(number: PppNumber, packet: ControlPacket): void {
    if (number !== PppNumber.Lcp) return this.authentication?.receive(number, packet);
    const code: Code = packet.code;
    if (code < Code.ProtocolReject || code > Code.DiscardRequest) {
      return this.negotiation.receive(packet);
    }
    const { magic } = this;
    if (!this.agreement || packet.data.length < magic.length) return;
    // RFC 1661 6.4: on a line that has been looped back, we would answer ourselves.
    if (magic.readInt32BE() !== 0 && magic.equals(packet.data.subarray(0, magic.length))) return;
    if (code === Code.EchoReply) this.unanswered = 0;
    if (code !== Code.EchoRequest) return;
    const data = Buffer.concat([magic, packet.data.subarray(magic.length)]);
    this.negotiation.send(Code.EchoReply, data, packet.id);
  }

  private get magic(): Buffer {
    return valueOf(this.agreement?.ours ?? [], LcpOption.Magic) ?? Buffer.alloc(4);
  }

  private opened({ theirs }: Agreement): void {
    this.unanswered = 0;
    this.echoLater();
    const method = valueOf(theirs, LcpOption.Authentication)?.readUInt16BE();
    if (method === undefined) return this.setUp(true);
    this.authentication = new Authentication(this.ifl, method, this.credentials!, (failure) =>
      failure ? this.end(failure) : this.setUp(true),
    );
  }

  private closed(): void {
    this.echoTimer?.cancel();
    this.authentication?.stop();
    this.authentication = undefined;
    this.setUp(false);
  }

  private end(cause: string): void {
    this.negotiation.send(Code.TerminateRequest, Buffer.alloc(0));
    this.negotiation.giveUp(cause);
  }

  private setUp(isUp: boolean): void {
    if (isUp) this.lastFailure = undefined;
    this.isUp = isUp;
    this.ifl.collectDownFlags();
  }

  private echoLater(): void {
    this.echoTimer = this.ifl.stack.clock.after(ECHO_MS, () => {
      if (this.unanswered++ === MAX_UNANSWERED_ECHOES) return this.end('the peer fell silent');
      this.negotiation.send(Code.EchoRequest, this.magic);
      this.echoLater();
    });
  }
}
