import { type Clock, systemClock } from './clock.js';
import { DemuxTable } from './demux/demux-table.js';
import { SoftwareDevices } from './devices/software-devices.js';
import { ConfigurationError } from './errors.js';
import { Forwarder, type PacketOutput, type ReaderAccess } from './forwarding/forwarder.js';
import { InterfaceTable } from './interfaces/interface-table.js';
import { Limit } from './memory/layout.js';
import { TableMemory } from './memory/table-memory.js';
import { NextHopTable } from './next-hops/next-hop-table.js';
import { Captures } from './observe/captures.js';
import { PcbTable } from './pcbs/pcb-table.js';
import { addPermanentPcbs } from './protocols/local-delivery.js';
import { Multicast } from './protocols/multicast/multicast.js';
import { PathMtus } from './protocols/path-mtu.js';
import { Instances } from './routes/instances.js';
import { Sessions } from './sessions/sessions.js';
import { Originator } from './slow-path/originator.js';
import { SlowPath } from './slow-path/slow-path.js';
import { Sockets } from './sockets/sockets.js';
import { Statistics } from './statistics/statistics.js';

export interface StackOptions {
  readonly clock?: Clock;
  /** The ceiling on table memory. The default is 1 GiB. */
  readonly tableBytes?: number;
  /** Needed for filters, translation and load balancing: see `allocateSessions`. */
  readonly sessions?: Int32Array;
}

/** One router. The thread that creates it is its only writer, and runs its slow path. */
export class Stack {
  readonly clock: Clock;
  readonly memory: TableMemory;
  readonly demux: DemuxTable;
  readonly nextHops: NextHopTable;
  readonly instances: Instances;
  readonly pcbs: PcbTable;
  readonly sessions: Sessions | undefined;
  readonly pathMtus: PathMtus = new PathMtus(this);
  readonly multicast: Multicast = new Multicast(this);
  readonly sockets: Sockets = new Sockets(this);
  readonly interfaces: InterfaceTable = new InterfaceTable(this);
  readonly statistics: Statistics = new Statistics();
  readonly captures: Captures = new Captures(this);
  readonly slowPath: SlowPath = new SlowPath(this);
  readonly softwareDevices: SoftwareDevices = new SoftwareDevices(this);
  /** This thread's packet path, for software devices and for the packets that we originate. */
  readonly forwarder: Forwarder;
  readonly originator: Originator;
  /** How this thread sends to kernel devices. Until it is set, every such send fails. */
  kernelOutput: PacketOutput | undefined;
  private readers: number = 0;

  constructor({ clock = systemClock, tableBytes, sessions }: StackOptions = {}) {
    this.clock = clock;
    this.memory = new TableMemory(clock, tableBytes);
    this.demux = new DemuxTable(this.memory);
    this.nextHops = new NextHopTable(this.memory);
    this.instances = new Instances(this.memory, this.nextHops);
    this.sessions = sessions && new Sessions(sessions, this.memory, clock);
    this.forwarder = new Forwarder(this.addReader(), clock, {
      send: (packets, count) => this.kernelOutput?.send(packets, count) ?? count,
    });
    this.originator = new Originator(this.forwarder, this.nextHops);
    this.pcbs = new PcbTable(this.memory, (reason) => this.slowPath.drop(reason));
    addPermanentPcbs(this);
  }

  /** Makes room for one more forwarding thread. */
  addReader(): ReaderAccess {
    if (this.readers >= Limit.Readers) {
      throw new ConfigurationError(`a stack takes at most ${Limit.Readers - 1} workers`);
    }
    return {
      reader: this.readers++,
      tables: this.memory.words.buffer,
      counters: this.statistics.addThread(),
      punts: this.slowPath.addRing(),
      doorbell: this.slowPath.doorbell,
      mirror: this.captures.addThread(),
      sessions: this.sessions?.words,
    };
  }

  /** Does all the slow path's waiting work now, for callers that do not run `slowPath.serve`. */
  settle(): void {
    while (this.slowPath.turn());
  }
}
