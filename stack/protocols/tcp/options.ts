// TCP options: segment size (RFC 9293 3.2), window scale (RFC 7323 2), and SACK (RFC 2018).

const enum Kind {
  End = 0,
  NoOperation = 1,
  MaxSegmentSize = 2,
  WindowScale = 3,
  SackPermitted = 4,
  Sack = 5,
}

/** Sequence numbers from `start` up to, and not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

export interface TcpOptions {
  maxSegmentSize?: number;
  windowScale?: number;
  sackPermitted?: boolean;
  sacks?: readonly Range[];
}

const SACK_BYTES: number = 8;

/** Undefined if a length is impossible. Options that we do not know are skipped (MUST-6). */
export function parseOptions(bytes: Buffer): TcpOptions | undefined {
  const options: TcpOptions = {};
  for (let at = 0; at < bytes.length;) {
    const kind: Kind = bytes[at];
    if (kind === Kind.End) break;
    if (kind === Kind.NoOperation) {
      at++;
      continue;
    }
    const length = bytes[at + 1] ?? 0;
    if (length < 2 || at + length > bytes.length) return undefined;
    const value = bytes.subarray(at + 2, at + length);
    if (kind === Kind.MaxSegmentSize && length === 4) options.maxSegmentSize = value.readUInt16BE();
    else if (kind === Kind.WindowScale && length === 3) options.windowScale = value[0];
    else if (kind === Kind.SackPermitted) options.sackPermitted = true;
    else if (kind === Kind.Sack) options.sacks = parseSacks(value);
    at += length;
  }
  return options;
}

function parseSacks(value: Buffer): Range[] {
  return Array.from({ length: Math.floor(value.length / SACK_BYTES) }, (_, i) => ({
    start: value.readUInt32BE(i * SACK_BYTES),
    end: value.readUInt32BE(i * SACK_BYTES + 4),
  }));
}

/** Each option is padded in front to whole words. */
export function buildOptions(options: TcpOptions): Buffer {
  const { maxSegmentSize: size, windowScale, sackPermitted, sacks } = options;
  const bytes: number[] = [];
  const add = (kind: Kind, value: readonly number[]): void => {
    while ((bytes.length + 2 + value.length) % 4 !== 0) bytes.push(Kind.NoOperation);
    bytes.push(kind, 2 + value.length, ...value);
  };
  if (size !== undefined) add(Kind.MaxSegmentSize, [size >> 8, size]);
  if (windowScale !== undefined) add(Kind.WindowScale, [windowScale]);
  if (sackPermitted) add(Kind.SackPermitted, []);
  if (sacks?.length) {
    const edges = sacks.flatMap(({ start, end }) => [start, end]);
    const value = edges.flatMap((edge) => [edge >> 24, edge >> 16, edge >> 8, edge >> 0]);
    add(Kind.Sack, value);
  }
  return Buffer.from(bytes);
}
