import { closeSync, openSync, readSync } from 'node:fs';
import { LIMITS } from './limits.js';

/** YAML 1.2 section 5.2: a byte-order mark, or the zero bytes of an ASCII first character. */
function encodingOf(bytes: Uint8Array): string {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) {
    throw new Error('the file is UTF-32 or binary: save it as UTF-8');
  }
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le';
  return 'utf-8';
}

export function decodeText(bytes: Uint8Array): string {
  if (bytes.length > LIMITS.fileBytes) throw tooLarge();
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lines = new TextDecoder(encoding).decode(bytes).split('\n');
    const line = lines.findIndex((content) => content.includes('\ufffd')) + 1;
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}: save the file as UTF-8`);
  }
  if (text.includes('\0')) throw new Error('the file holds NUL bytes: it is binary or damaged');
  // Files joined by `cat` keep a byte-order mark at the start of each part.
  return text.replace(/\r\n?/g, '\n').replace(/^\ufeff+/gm, '');
}

const CHUNK_BYTES = 64 * 1024;

/** Stops at the limit, since a pipe or a device does not tell its size beforehand. */
export function readBytes(source: string | number): Buffer {
  const descriptor = typeof source === 'number' ? source : openSync(source, 'r');
  try {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const parts: Buffer[] = [];
    for (let total = 0; total <= LIMITS.fileBytes;) {
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(parts);
      parts.push(Buffer.from(chunk.subarray(0, length)));
      total += length;
    }
    throw tooLarge();
  } finally {
    if (descriptor !== source) closeSync(descriptor);
  }
}

/** From a path or a file descriptor. */
export function readText(source: string | number): string {
  return decodeText(readBytes(source));
}

function tooLarge(): Error {
  return new Error(`the file is over the limit of ${LIMITS.fileBytes / 2 ** 20} MiB: split it`);
}
