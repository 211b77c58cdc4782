// A device that receives from one capture and sends to another, in the classic pcap format.

import type { Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { ConfigurationError } from '../errors.js';
import { Slot } from '../forwarding/packet-fields.js';
import type { ReceiveFrame, SoftwareDriver } from './driver.js';

/** The numbers that captures give to the device encapsulations. */
export const LINK_TYPES: Readonly<Record<string, number>> = {
  ethernet: 1,
  ppp: 9,
  'cisco-hdlc': 104,
  'frame-relay': 107,
  atm: 123,
};
/** LINKTYPE_PPP_HDLC, which says that each frame has its address and control bytes. */
const PPP_IN_HDLC: number = 50;
/** Cisco's HDLC has these in their place, and that link type is used for it too. */
const CISCO_STATIONS: readonly number[] = [0x0f, 0x8f];
/** LINKTYPE_USER0, for an encapsulation of the library's user. */
const PRIVATE_LINK_TYPE: number = 147;

export function linkTypeOf(offers: string): number {
  return LINK_TYPES[offers] ?? PRIVATE_LINK_TYPE;
}

const enum FileHeader {
  Magic = 0,
  MajorVersion = 4,
  MinorVersion = 6,
  SnapLength = 16,
  LinkType = 20,
  Size = 24,
}

const enum RecordHeader {
  Seconds = 0,
  Microseconds = 4,
  CapturedLength = 8,
  OriginalLength = 12,
  Size = 16,
}

/** Of files with microseconds, and with nanoseconds. */
const MAGICS: readonly number[] = [0xa1b2c3d4, 0xa1b23c4d];
/** As many as the slow path forwards in one turn. */
const FRAMES_PER_TURN: number = 64;

export interface Capture {
  readonly linkType: number;
  readonly frames: readonly Buffer[];
}

export function readPcap(file: Buffer): Capture {
  const hasHeader = file.length >= Number(FileHeader.Size);
  const isBigEndian = hasHeader && MAGICS.includes(file.readUInt32BE(FileHeader.Magic));
  const read = (at: number): number =>
    isBigEndian ? file.readUInt32BE(at) : file.readUInt32LE(at);
  if (!hasHeader || !MAGICS.includes(read(FileHeader.Magic))) {
    throw new ConfigurationError(
      'this is not a pcap file; `editcap -F pcap` converts a pcapng one',
    );
  }
  const frames: Buffer[] = [];
  for (let at: number = FileHeader.Size; at < file.length;) {
    const start = at + RecordHeader.Size;
    at = start <= file.length ? start + read(at + RecordHeader.CapturedLength) : start;
    if (at > file.length) {
      throw new ConfigurationError(`the pcap file ends inside packet ${frames.length + 1}`);
    }
    frames.push(file.subarray(start, at));
  }
  return { linkType: read(FileHeader.LinkType) & 0xffff, frames };
}

function framingOf({ linkType, frames }: Capture): number {
  if (linkType !== PPP_IN_HDLC) return linkType;
  const isCisco = frames.length > 0 && frames.every(([first]) => CISCO_STATIONS.includes(first));
  return LINK_TYPES[isCisco ? 'cisco-hdlc' : 'ppp'];
}

export class PcapDriver implements SoftwareDriver {
  private receive: ReceiveFrame | undefined;
  private offers: string = '';

  /** What the device sends is written to `recording`, which removing the device ends. */
  constructor(private readonly recording?: Writable) {}

  open(receive: ReceiveFrame, { offers }: { offers: string }): void {
    this.receive = receive;
    this.offers = offers;
    const header = Buffer.alloc(FileHeader.Size);
    header.writeUInt32LE(MAGICS[0], FileHeader.Magic);
    header.writeUInt16LE(2, FileHeader.MajorVersion);
    header.writeUInt16LE(4, FileHeader.MinorVersion);
    header.writeUInt32LE(Slot.MaxFrame, FileHeader.SnapLength);
    header.writeUInt32LE(linkTypeOf(this.offers), FileHeader.LinkType);
    this.recording?.write(header);
  }

  /** Has the device receive a capture, as fast as a slow path that is serving takes it. */
  async replay({ linkType, frames }: Capture): Promise<void> {
    if (framingOf({ linkType, frames }) !== linkTypeOf(this.offers)) {
      throw new ConfigurationError(`a capture of link type ${linkType} is not ${this.offers}`);
    }
    for (const [i, frame] of frames.entries()) {
      this.receive?.(frame);
      if ((i + 1) % FRAMES_PER_TURN === 0) await setImmediate();
    }
  }

  send(frame: Buffer): void {
    const now = Date.now();
    const header = Buffer.alloc(RecordHeader.Size);
    header.writeUInt32LE(Math.floor(now / 1000), RecordHeader.Seconds);
    header.writeUInt32LE((now % 1000) * 1000, RecordHeader.Microseconds);
    header.writeUInt32LE(frame.length, RecordHeader.CapturedLength);
    header.writeUInt32LE(frame.length, RecordHeader.OriginalLength);
    this.recording?.write(Buffer.concat([header, frame]));
  }

  close(): void {
    this.receive = undefined;
    this.recording?.end();
  }
}
