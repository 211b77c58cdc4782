import { deserialize, serialize } from 'node:v8';
import type { Kind } from '../../resources/kind.js';
import { INPUT_KINDS } from '../../resources/registry.js';
import { Manifest, type Declaration } from './manifest.js';
import { Pacer } from './pacer.js';

/** What the parser thread is asked. */
export interface ParseRequest {
  readonly file: string;
  readonly bytes: Uint8Array;
}

/** A manifest on its way between threads. A kind holds functions, so it travels by name. */
export interface PackedManifest {
  readonly file: string;
  readonly blank: boolean;
  readonly warnings: string[];
  readonly damage: { error: string; suspects: [kind: string, count: number][] }[];
  /** Each serialised apart, so that the receiver can pause between them. */
  readonly batches: Uint8Array[];
}

type PackedDeclaration = Omit<Declaration, 'kind'> & { readonly kind: string };

const BATCH_SIZE = 100;

export function pack({ file, blank, warnings, damage, declarations }: Manifest): PackedManifest {
  const batches: Uint8Array[] = [];
  for (let at = 0; at < declarations.length; at += BATCH_SIZE) {
    const batch = declarations.slice(at, at + BATCH_SIZE);
    batches.push(serialize(batch.map((each) => ({ ...each, kind: each.kind.name }))));
  }
  return {
    file,
    blank,
    warnings,
    damage: damage.map(({ error, suspects }) => ({
      error,
      suspects: [...suspects].map(([kind, count]) => [kind.name, count]),
    })),
    batches,
  };
}

export async function unpack(packed: PackedManifest): Promise<Manifest> {
  const manifest = new Manifest(packed.file);
  manifest.blank = packed.blank;
  manifest.warnings.push(...packed.warnings);
  for (const { error, suspects } of packed.damage) {
    const counts = new Map(suspects.map(([name, count]) => [kindNamed(name), count]));
    manifest.damage.push({ error, suspects: counts });
  }
  const pacer = new Pacer();
  for (const batch of packed.batches) {
    await pacer.pause();
    for (const each of deserialize(batch) as PackedDeclaration[]) {
      manifest.declarations.push({ ...each, kind: kindNamed(each.kind) });
    }
  }
  return manifest;
}

function kindNamed(name: string): Kind {
  return INPUT_KINDS.find((kind) => kind.name === name)!;
}
