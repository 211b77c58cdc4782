import { join } from 'node:path';
import { z } from 'zod';
import { MacAddress } from '../../stack/addresses.js';
import type { Clock } from '../../stack/clock.js';
import type { LogicalInterface } from '../../stack/interfaces/logical.js';
import { PeerFollower } from '../../stack/protocols/neighbours/peer-follower.js';
import type { Log } from '../log.js';
import { StateFormat } from '../state/state-file.js';

const TICK_MS = 1000;

/** By device and then by family, only where it is not the MAC that the pod was given. */
const stations = z.record(z.string(), z.record(z.string(), z.mac()));
const FORMAT = new StateFormat(1, z.object({ stations }));

/** Follows pods whose MAC changes, or that pass their addresses to a guest, across restarts too. */
export class PodStations {
  private readonly path: string;
  private readonly links = new Map<string, LogicalInterface>();
  private moved: z.output<typeof stations> = {};
  private isTicking = false;

  /** After `onMove`, call `follow` again, which saves the news. */
  constructor(
    stateDir: string,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly onMove: (device: string) => void,
  ) {
    this.path = join(stateDir, 'stations.json');
    this.quietly(() => (this.moved = FORMAT.read(this.path)?.stations ?? {}));
  }

  follow(device: string, ifl: LogicalInterface): void {
    this.links.set(device, ifl);
    const moved: Record<string, string> = {};
    for (const iff of ifl.families()) {
      if (!iff.neighbours.follower) {
        const saved = this.moved[device]?.[iff.type.name];
        if (saved) iff.movePeer(MacAddress.parse(saved));
        iff.neighbours.follower = new PeerFollower(iff, () => this.onMove(device));
      }
      if (!iff.peer!.equals(ifl.peer!)) moved[iff.type.name] = iff.peer!.toString();
    }
    this.save(device, moved);
    if (!this.isTicking) this.tickLater();
  }

  forget(device: string): void {
    this.links.delete(device);
    this.save(device, {});
  }

  private save(device: string, moved: Record<string, string>): void {
    if (JSON.stringify(moved) === JSON.stringify(this.moved[device] ?? {})) return;
    if (Object.keys(moved).length > 0) this.moved[device] = moved;
    else delete this.moved[device];
    this.quietly(() => FORMAT.write(this.path, { stations: this.moved }, { durable: false }));
  }

  /** Without the file, a restarted agent only takes a moment longer to find such a pod. */
  private quietly(action: () => unknown): void {
    try {
      action();
    } catch (error) {
      this.log.warn(`pods' changed MAC addresses are not kept: ${(error as Error).message}`);
    }
  }

  private tickLater(): void {
    this.isTicking = this.links.size > 0;
    if (!this.isTicking) return;
    this.clock.after(TICK_MS, () => {
      for (const ifl of this.links.values()) {
        for (const iff of ifl.families()) iff.neighbours.follower?.tick();
      }
      // Pods that went while no agent ran.
      for (const name of Object.keys(this.moved))
        if (!this.links.has(name)) delete this.moved[name];
      this.tickLater();
    });
  }
}
