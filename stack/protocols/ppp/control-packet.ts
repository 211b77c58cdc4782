// The packets of LCP, of the network control protocols and of authentication (RFC 1661 5 and 6).

export const enum Code {
  ConfigureRequest = 1,
  ConfigureAck = 2,
  ConfigureNak = 3,
  ConfigureReject = 4,
  TerminateRequest = 5,
  TerminateAck = 6,
  CodeReject = 7,
  // LCP alone has the rest.
  ProtocolReject = 8,
  EchoRequest = 9,
  EchoReply = 10,
  DiscardRequest = 11,
}

const enum Header {
  Code = 0,
  Identifier = 1,
  Length = 2,
  Size = 4,
}

/** Of a refused packet, as much as is quoted back. Any peer's MRU has room for it. */
export const MAX_QUOTED: number = 48;

export interface ControlPacket {
  readonly code: number;
  readonly id: number;
  readonly data: Buffer;
}

export interface Option {
  readonly type: number;
  readonly value: Buffer;
}

export function encodePacket({ code, id, data }: ControlPacket): Buffer {
  const packet = Buffer.concat([Buffer.from([code, id, 0, 0]), data]);
  packet.writeUInt16BE(packet.length, Header.Length);
  return packet;
}

export function decodePacket(bytes: Buffer): ControlPacket | undefined {
  if (bytes.length < Header.Size) return undefined;
  const length = bytes.readUInt16BE(Header.Length);
  if (length < Header.Size || length > bytes.length) return undefined;
  const data = bytes.subarray(Header.Size, length);
  return { code: bytes[Header.Code], id: bytes[Header.Identifier], data };
}

export function encodeOptions(options: readonly Option[]): Buffer {
  return Buffer.concat(
    options.flatMap(({ type, value }) => [Buffer.from([type, value.length + 2]), value]),
  );
}

export function decodeOptions(data: Buffer): Option[] | undefined {
  const options: Option[] = [];
  for (let at = 0; at < data.length;) {
    const end = at + (data[at + 1] ?? 0);
    if (end < at + 2 || end > data.length) return undefined;
    options.push({ type: data[at], value: data.subarray(at + 2, end) });
    at = end;
  }
  return options;
}

export function uint16(value: number): Buffer {
  return Buffer.from([value >> 8, value]);
}
