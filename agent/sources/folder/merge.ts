import { isDeepStrictEqual } from 'node:util';
import type { Kind, Resource } from '../../resources/kind.js';
import type { Refusal } from '../../resources/store.js';
import type { Declaration, Manifest } from './manifest.js';
import { omissionsIn } from './omissions.js';

export interface InForce {
  readonly kind: Kind;
  readonly key: string;
  readonly file: string;
  readonly object: Resource;
}

/** What a set of files amounts to. */
export interface Merged {
  /** By `objectId`. */
  readonly inForce: ReadonlyMap<string, InForce>;
  /** By an ID of the refused input. */
  readonly refusals: ReadonlyMap<string, { kind: Kind; refusal: Refusal }>;
  readonly errors: readonly string[];
  readonly warnings: readonly string[];
}

export function objectId({ kind, key }: { kind: Kind; key: string }): string {
  return `${kind.name} ${key}`;
}

/** Where the files are at fault, the last good version of an object stays in force. */
export function merge(manifests: readonly Manifest[], lastGood: Merged['inForce']): Merged {
  const inForce = new Map<string, InForce>();
  const refusals = new Map<string, { kind: Kind; refusal: Refusal }>();
  const errors: string[] = [];
  const warnings = manifests.flatMap((manifest) => manifest.warnings);
  const keep = (id: string, kept: InForce): void => {
    inForce.set(id, kept);
    warnings.push(`${kept.file}: the last good version of ${id} stays in force`);
  };

  const valid: Declaration[] = [];
  const declared = groupById(manifests);
  for (const [id, declarations] of declared) {
    const [{ kind, key, object, file }] = declarations;
    const faults = faultsOf(id, declarations);
    if (object && faults.length === 0) {
      inForce.set(id, { kind, key, file, object });
      valid.push(declarations[0]);
      continue;
    }
    errors.push(...faults);
    declarations.forEach(({ document }, copy) => {
      refusals.set(`${id} ${copy}`, { kind, refusal: { key, message: faults[0], document } });
    });
    const previous = lastGood.get(id);
    if (previous) keep(id, { ...previous, file });
  }

  const faultyFiles = new Set(manifests.filter(({ intact }) => !intact).map(({ file }) => file));
  const rescued = new Map<string, number>();
  for (const [id, previous] of lastGood) {
    if (declared.has(id) || !faultyFiles.has(previous.file)) continue;
    keep(id, previous);
    const group = `${previous.kind.name} in ${previous.file}`;
    rescued.set(group, (rescued.get(group) ?? 0) + 1);
  }

  // Damage that holds more objects than have last good versions may hide a new instance or policy.
  for (const { file, damage } of manifests) {
    for (const { error, suspects } of damage) {
      errors.push(error);
      for (const [kind, count] of suspects) {
        const group = `${kind.name} in ${file}`;
        const spare = (rescued.get(group) ?? 0) - count;
        rescued.set(group, spare);
        if (spare < 0) refusals.set(group, { kind, refusal: { message: error } });
      }
    }
  }
  return { inForce, refusals, errors, warnings: [...warnings, ...omissionsIn(valid)] };
}

function groupById(
  manifests: readonly Manifest[],
): Map<string, (Declaration & { file: string })[]> {
  const groups = new Map<string, (Declaration & { file: string })[]>();
  for (const { file, declarations } of manifests) {
    for (const declaration of declarations) {
      const id = objectId(declaration);
      if (!groups.has(id)) groups.set(id, []);
      groups.get(id)!.push({ ...declaration, file });
    }
  }
  return groups;
}

/** Identical copies are no fault: an object can be moved by copying it and deleting the original. */
function faultsOf(id: string, declarations: readonly Declaration[]): string[] {
  const errors = declarations.flatMap((declaration) => declaration.errors);
  if (errors.length > 0) return errors;
  const [first] = declarations;
  return declarations
    .filter(({ object }) => !isDeepStrictEqual(object, first.object))
    .map(({ place }) => `${place}: ${id} is declared differently at ${first.place}`);
}
