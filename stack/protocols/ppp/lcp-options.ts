import { randomBytes } from 'node:crypto';
import type { LogicalInterface } from '../../interfaces/logical.js';
import { type Credentials, methodsFor } from './authentication.js';
import { type Option, uint16 } from './control-packet.js';
import type { OptionPolicy, Verdict } from './negotiation.js';
import { PppNumber, pppProtocol } from './numbers.js';

/** RFC 1661 6, RFC 1662 7.1, RFC 1990 5.1. */
export const enum LcpOption {
  Mru = 1,
  ControlCharacterMap = 2,
  Authentication = 3,
  Magic = 5,
  Mrru = 17,
  Endpoint = 19,
}

export const DEFAULT_MRU: number = 1500;
/** Room for the least that IPv4 needs, and for a multilink header too. */
const MIN_MRU: number = 128;

/** We leave the header uncompressed, so that its length never changes. */
export class LcpOptions implements OptionPolicy {
  private magic: Buffer = randomBytes(4);
  private suggestedMru: number = Infinity;

  constructor(
    private readonly ifl: LogicalInterface,
    private readonly credentials: Credentials | undefined,
    /** What a member of a multilink bundle asks for as well. */
    private readonly bundleOptions: readonly Option[] | undefined,
  ) {}

  request(): Option[] {
    const room = this.ifl.largestPayload(pppProtocol(PppNumber.Lcp));
    const mru = Math.min(room, this.suggestedMru, 0xffff);
    return [
      ...(mru === DEFAULT_MRU ? [] : [{ type: LcpOption.Mru, value: uint16(mru) }]),
      { type: LcpOption.Magic, value: this.magic },
      ...(this.bundleOptions ?? []),
    ];
  }

  consider({ type, value }: Option): void {
    const option: LcpOption = type;
    if (option === LcpOption.Magic) this.magic = randomBytes(4);
    if (option === LcpOption.Mru && judgeMru(value) === 'accept') {
      this.suggestedMru = value.readUInt16BE();
    }
  }

  judge({ type, value }: Option): Verdict {
    const option: LcpOption = type;
    switch (option) {
      case LcpOption.Mru:
        return judgeMru(value);
      case LcpOption.ControlCharacterMap:
        // We escape them all whatever the map. RFC 2516 7 forbids the option on Ethernet.
        return value.length === 4 && !this.ifl.device.link.station ? 'accept' : 'reject';
      case LcpOption.Authentication: {
        const methods = methodsFor(this.credentials);
        return methods.some((method) => method.equals(value)) ? 'accept' : (methods[0] ?? 'reject');
      }
      case LcpOption.Magic:
        if (value.length !== 4) return 'reject';
        // RFC 1661 6.4: our own number means that the line may be looped back.
        return value.equals(this.magic) || value.readInt32BE() === 0 ? randomBytes(4) : 'accept';
      case LcpOption.Mrru:
        return this.bundleOptions ? judgeMru(value) : 'reject';
      case LcpOption.Endpoint:
        return 'accept';
      default:
        return 'reject';
    }
  }
}

function judgeMru(value: Buffer): Verdict {
  if (value.length !== 2) return 'reject';
  return value.readUInt16BE() < MIN_MRU ? uint16(MIN_MRU) : 'accept';
}
