// A classic BPF program that turns away the frames of some devices before they take up any room.

/** The kernel does not count what a filter refuses, so one frame in this many comes as a token. */
export const FRAMES_PER_TOKEN: number = 64;
/** A token is a frame cut to this length, which no real frame has. */
export const TOKEN_LENGTH: number = 1;
export const MAX_SHED_DEVICES: number = 32;

/** linux/filter.h */
const enum Opcode {
  LoadWord = 0x20,
  JumpIfEqual = 0x15,
  JumpIfAnyBit = 0x45,
  Return = 0x06,
}

const enum Ancillary {
  Interface = -0x1000 + 8,
  Random = -0x1000 + 56,
}

/** An instruction is two words: the opcode below the two jump distances, and then its operand. */
const program: Int32Array = new Int32Array((MAX_SHED_DEVICES + 6) * 2);

function put(at: number, opcode: Opcode, operand: number, jumpIfTrue: number = 0): void {
  program[at * 2] = opcode | (jumpIfTrue << 16);
  program[at * 2 + 1] = operand;
}

/** `devices` has MAX_SHED_DEVICES kernel indexes, 0 for none. The result lasts until the next call. */
export function sheddingFilter(devices: Int32Array): Int32Array {
  let at = 0;
  put(at++, Opcode.LoadWord, Ancillary.Interface);
  for (let i = 0; i < MAX_SHED_DEVICES; i++) {
    put(at++, Opcode.JumpIfEqual, devices[i], MAX_SHED_DEVICES - i);
  }
  // A filter returns how many bytes to keep.
  put(at++, Opcode.Return, -1);
  put(at++, Opcode.LoadWord, Ancillary.Random);
  put(at++, Opcode.JumpIfAnyBit, FRAMES_PER_TOKEN - 1, 1);
  put(at++, Opcode.Return, TOKEN_LENGTH);
  put(at, Opcode.Return, 0);
  return program;
}
