// The life of an address that we made up: tentative, preferred, deprecated, gone (RFC 4862 2).

import { type Address, Prefix } from '../../addresses.js';
import { Alarm, type Timer } from '../../clock.js';
import type { InterfaceAddress } from '../../interfaces/address.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { SourceFilter } from '../multicast/source-filter.js';
import { solicitedNodeOf } from '../neighbours/nd.js';
import { probeAddress } from '../neighbours/probe.js';
import type { AdvertisedPrefix } from '../neighbours/router-advertisement.js';

export const PREFIX_LENGTH: number = 64;
const TWO_HOURS_MS: number = 7_200_000;
/** Below the default, so that any other address is a better source (RFC 6724 5, rule 3). */
const DEPRECATED: number = -1;

export type Terms = Pick<AdvertisedPrefix, 'isOnLink' | 'validMs' | 'preferredMs'>;

export class AutomaticAddress {
  state: 'tentative' | 'duplicate' | 'assigned' | 'gone' = 'tentative';
  private ifa: InterfaceAddress | undefined;
  private isOnLink: boolean = false;
  private validUntil: number = 0;
  private preferredUntil: number = 0;
  private readonly probe: Timer;
  private readonly alarm: Alarm;

  constructor(
    private readonly iff: InterfaceFamily,
    readonly address: Address,
    private readonly onChange: () => void,
  ) {
    this.alarm = new Alarm(iff.stack.clock);
    // 5.4.2: a switch that snoops must know to pass us another station's probe.
    this.listen(SourceFilter.ALL);
    this.probe = probeAddress(iff, address, (isFree) => {
      this.state = isFree ? 'assigned' : 'duplicate';
      this.review();
    });
  }

  // 5.5.3 (e): a forged advertisement cannot take the address away in under two hours.
  renew({ isOnLink, validMs, preferredMs }: Terms): void {
    const now = this.iff.stack.clock.now();
    const floor = Math.min(this.validUntil, now + TWO_HOURS_MS);
    this.validUntil = Math.max(now + validMs, floor);
    this.preferredUntil = now + preferredMs;
    // RFC 4861 6.3.4: a clear flag says nothing.
    this.isOnLink ||= isOnLink;
    this.review();
  }

  remove(): void {
    this.state = 'gone';
    this.probe.cancel();
    this.alarm.cancel();
    this.listen(SourceFilter.NONE);
    this.ifa?.remove();
    this.onChange();
  }

  private review(): void {
    const { iff, ifa, address } = this;
    const now = iff.stack.clock.now();
    if (now >= this.validUntil) return this.remove();
    const isPreferred = now < this.preferredUntil;
    const nextChange = Math.min(this.validUntil, isPreferred ? this.preferredUntil : Infinity);
    this.alarm.set(nextChange - now, () => this.review());

    const preference = isPreferred ? 0 : DEPRECATED;
    const isCurrent = ifa?.preference === preference && !!ifa.destination === this.isOnLink;
    if (this.state !== 'assigned' || isCurrent) return;
    const destination = this.isOnLink ? new Prefix(address, PREFIX_LENGTH) : undefined;
    ifa?.remove();
    iff.stack.slowPath.attempt(() => {
      this.ifa = iff.addAddress({ local: address, destination, preference });
    });
    this.onChange();
  }

  private listen(filter: SourceFilter): void {
    const { stack } = this.iff;
    const group = solicitedNodeOf(this.address);
    stack.slowPath.attempt(() => stack.multicast.setMembership(this.iff, group, this, filter));
  }
}
