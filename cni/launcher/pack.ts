/**
 * The CNI binary's file: the launcher, each part, and a trailer that says where the parts are.
 * `launcher.c` reads it.
 */
import { writeFileSync } from 'node:fs';
import { BINARY_SIGNATURE } from '../protocol.js';

const MAX_PARTS = 32;
const WORD = 8;
/** Parts are mapped where they lie, and some arm64 kernels have pages of this size. */
const ALIGNMENT = 1 << 16;

export interface Parts {
  launcher: Buffer;
  /** Node.js, with our script in it. */
  program: Buffer;
  loader: Buffer;
  addon: Buffer;
  libraries: Buffer[];
}

export function writePack(path: string, { launcher, ...rest }: Parts): void {
  const parts = [rest.program, rest.loader, rest.addon, ...rest.libraries];
  if (parts.length > MAX_PARTS) throw new Error(`the launcher takes at most ${MAX_PARTS} parts`);
  const chunks = [launcher];
  const table = Buffer.alloc((2 * MAX_PARTS + 1) * WORD);
  let end = launcher.length;
  for (const [index, part] of parts.entries()) {
    const offset = Math.ceil(end / ALIGNMENT) * ALIGNMENT;
    chunks.push(Buffer.alloc(offset - end), part);
    table.writeBigUInt64LE(BigInt(offset), 2 * index * WORD);
    table.writeBigUInt64LE(BigInt(part.length), (2 * index + 1) * WORD);
    end = offset + part.length;
  }
  table.writeBigUInt64LE(BigInt(parts.length), 2 * MAX_PARTS * WORD);
  chunks.push(table, Buffer.from(BINARY_SIGNATURE));
  writeFileSync(path, Buffer.concat(chunks), { mode: 0o755 });
}
