// IGMP (RFC 3376 4) and MLD (RFC 3810 5), which differ in little but the size of an address.
// "Legacy" is IGMPv1, IGMPv2 and MLDv1, which know groups but no sources.

import { Address, type IpFamily } from '../../addresses.js';

export const enum RecordType {
  IsInclude = 1,
  IsExclude,
  ToInclude,
  ToExclude,
  Allow,
  Block,
}

export interface GroupRecord {
  readonly type: RecordType;
  readonly group: Address;
  readonly sources: readonly string[];
}

export interface Query {
  /** Unspecified in a general query. */
  readonly group: Address;
  readonly sources: readonly string[];
  readonly maxDelayMs: number;
  /** How often its sender asks, or 0 if it does not say. */
  readonly intervalMs: number;
  /** Other routers are to leave their timers alone. */
  readonly suppresses?: boolean;
  readonly isLegacy?: boolean;
}

export interface Report {
  readonly records: readonly GroupRecord[];
  readonly isLegacy: boolean;
}

export const MESSAGE_TYPES = {
  ipv4: { query: 0x11, report: 0x22, legacyReport: 0x16, legacyLeave: 0x17 },
  ipv6: { query: 130, report: 143, legacyReport: 131, legacyLeave: 132 },
} as const;

/** Of the messages that name one group: every legacy one, and a query. */
const LAYOUTS = {
  ipv4: { delay: 1, delayBytes: 1, delayUnitMs: 100, group: 4, addressBytes: 4, size: 8 },
  ipv6: { delay: 4, delayBytes: 2, delayUnitMs: 1, group: 8, addressBytes: 16, size: 24 },
} as const;

/** What follows the group in a query that is not legacy. */
const enum QueryTail {
  Flags = 0,
  Interval = 1,
  SourceCount = 2,
  Sources = 4,
  SuppressFlag = 0x08,
}

const enum ReportLayout {
  RecordCount = 6,
  Records = 8,
}

const enum RecordLayout {
  Type = 0,
  AuxiliaryWords = 1,
  SourceCount = 2,
  Group = 4,
}

const IGMP_V1_REPORT: number = 0x12;
/** RFC 2236 4: what an IGMPv1 query's 0 stands for. */
const IGMP_V1_DELAY_MS: number = 10_000;
/** RFC 3376 8.1. */
export const ROBUSTNESS: number = 2;

/** Undefined if it is malformed, or of no type that we know. */
export function parseMessage(family: IpFamily, message: Buffer): Query | Report | undefined {
  const types = MESSAGE_TYPES[family];
  const layout = LAYOUTS[family];
  const type = message[0] === IGMP_V1_REPORT ? types.legacyReport : message[0];
  if (type === types.report) return parseReport(family, message);
  if (message.length < layout.size) return undefined;
  const group = Address.fromBytes(message.subarray(layout.group, layout.size));
  if (type === types.query) return parseQuery(family, message, group);
  if (type !== types.legacyReport && type !== types.legacyLeave) return undefined;
  // RFC 3376 7.3.2
  const meaning = type === types.legacyReport ? RecordType.IsExclude : RecordType.ToInclude;
  return { isLegacy: true, records: [{ type: meaning, group, sources: [] }] };
}

// RFC 3376 7.1: a query's length tells its version.
function parseQuery(family: IpFamily, message: Buffer, group: Address): Query | undefined {
  const { delay, delayBytes, delayUnitMs, size } = LAYOUTS[family];
  const code = message.readUIntBE(delay, delayBytes);
  if (message.length === size) {
    const maxDelayMs = code * delayUnitMs || IGMP_V1_DELAY_MS;
    return { group, sources: [], maxDelayMs, intervalMs: 0, isLegacy: true };
  }
  const tail = message.subarray(size);
  if (tail.length < QueryTail.Sources) return undefined;
  const count = tail.readUInt16BE(QueryTail.SourceCount);
  const addresses = readAddresses(family, tail.subarray(QueryTail.Sources), count);
  if (!addresses) return undefined;
  return {
    group,
    sources: addresses.map(String),
    maxDelayMs: decodeTime(code, delayBytes * 8) * delayUnitMs,
    intervalMs: decodeTime(tail[QueryTail.Interval], 8) * 1000,
    suppresses: (tail[QueryTail.Flags] & QueryTail.SuppressFlag) !== 0,
  };
}

function parseReport(family: IpFamily, message: Buffer): Report | undefined {
  if (message.length < ReportLayout.Records) return undefined;
  const records: GroupRecord[] = [];
  let rest = message.subarray(ReportLayout.Records);
  for (let left = message.readUInt16BE(ReportLayout.RecordCount); left > 0; left--) {
    if (rest.length < RecordLayout.Group) return undefined;
    const count = 1 + rest.readUInt16BE(RecordLayout.SourceCount);
    const [group, ...sources] =
      readAddresses(family, rest.subarray(RecordLayout.Group), count) ?? [];
    if (!group) return undefined;
    records.push({ type: rest[RecordLayout.Type], group, sources: sources.map(String) });
    const size = count * LAYOUTS[family].addressBytes + rest[RecordLayout.AuxiliaryWords] * 4;
    rest = rest.subarray(RecordLayout.Group + size);
  }
  return { isLegacy: false, records };
}

function readAddresses(family: IpFamily, bytes: Buffer, count: number): Address[] | undefined {
  const size = LAYOUTS[family].addressBytes;
  if (count * size > bytes.length) return undefined;
  return Array.from({ length: count }, (_, i) =>
    Address.fromBytes(bytes.subarray(i * size, (i + 1) * size)),
  );
}

/** RFC 3376 4.1.1: with its top bit set, a code is three bits of exponent and then a mantissa. */
function decodeTime(code: number, bits: number): number {
  if (code >> (bits - 1) === 0) return code;
  const unit = 1 << (bits - 4);
  return ((code & (unit - 1)) | unit) << (((code >> (bits - 4)) & 7) + 3);
}

function aboutGroup(type: number, group: Address): Buffer {
  const message = Buffer.concat([Buffer.alloc(LAYOUTS[group.family].group), group.toBytes()]);
  message[0] = type;
  return message;
}

function bytesOf(sources: readonly string[]): Buffer[] {
  return sources.map((source) => Address.parse(source).toBytes());
}

/** Its times must be short enough to need no exponent. */
export function buildQuery({ group, sources, maxDelayMs, intervalMs }: Query): Buffer {
  const { delay, delayBytes, delayUnitMs } = LAYOUTS[group.family];
  const head = aboutGroup(MESSAGE_TYPES[group.family].query, group);
  head.writeUIntBE(maxDelayMs / delayUnitMs, delay, delayBytes);
  const tail = Buffer.alloc(QueryTail.Sources);
  tail[QueryTail.Flags] = ROBUSTNESS;
  tail[QueryTail.Interval] = intervalMs / 1000;
  tail.writeUInt16BE(sources.length, QueryTail.SourceCount);
  return Buffer.concat([head, tail, ...bytesOf(sources)]);
}

export function buildLegacyReport(group: Address, isMember: boolean): Buffer {
  const { legacyReport, legacyLeave } = MESSAGE_TYPES[group.family];
  return aboutGroup(isMember ? legacyReport : legacyLeave, group);
}

/** As many reports as it takes to keep each within `maxBytes` (RFC 3376 4.2.16). */
export function buildReports(records: readonly GroupRecord[], maxBytes: number): Buffer[] {
  const reports: Buffer[] = [];
  for (const { type, group, sources } of records) {
    const record = Buffer.concat([
      Buffer.from([type, 0, 0, 0]),
      group.toBytes(),
      ...bytesOf(sources),
    ]);
    record.writeUInt16BE(sources.length, RecordLayout.SourceCount);
    const fits = (reports.at(-1)?.length ?? Infinity) + record.length <= maxBytes;
    const report = Buffer.concat([
      fits ? reports.pop()! : Buffer.alloc(ReportLayout.Records),
      record,
    ]);
    report[0] = MESSAGE_TYPES[group.family].report;
    report.writeUInt16BE(
      report.readUInt16BE(ReportLayout.RecordCount) + 1,
      ReportLayout.RecordCount,
    );
    reports.push(report);
  }
  return reports;
}
