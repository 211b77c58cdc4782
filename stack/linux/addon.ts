import { isSea } from 'node:sea';
import { fileURLToPath } from 'node:url';

export const ADDON_NAME = 'podrouter.node';

let addon: unknown;

/** Loads the addon built from `native/`. Each caller declares the functions that it uses. */
export function loadAddon<Functions>(): Functions {
  // The CNI binary carries its own, and its launcher says where.
  addon ??= dlopen(isSea() ? process.env.PODROUTER_ADDON! : builtPath());
  return addon as Functions;
}

function dlopen(path: string): unknown {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports;
}

function builtPath(): string {
  const dist = import.meta.url.endsWith('.ts') ? '../../dist' : '../../..';
  return fileURLToPath(new URL(`${dist}/native/${ADDON_NAME}`, import.meta.url));
}
