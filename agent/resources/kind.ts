import type { z } from 'zod';
import type { PrinterColumn } from './columns.js';
import type { Metadata } from './metadata.js';

export const GROUP = 'podrouter.io';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;

/** An object as the store holds it: valid, with defaults filled in and unused fields dropped. */
export interface Resource {
  readonly metadata: Metadata;
}

/** What a CustomResourceDefinition needs beyond the schema. */
export interface Definition<T = Resource> {
  readonly shortNames: readonly string[];
  readonly columns: readonly PrinterColumn<T>[];
  /** Whether its status lists the namespaces that it claims. */
  readonly claimsNamespaces?: true;
  /** Users write it, and agents report on it in its status. Otherwise agents write it. */
  readonly writtenBy: 'users' | 'agents';
}

export interface Kind<T extends Resource = Resource, Index extends string = string> {
  readonly apiVersion: string;
  readonly name: string;
  readonly plural: string;
  readonly namespaced: boolean;
  /** Parsing its own output must change nothing: saved objects are read back through it. */
  readonly schema: z.ZodType<T>;
  /** Present on our own kinds. */
  readonly definition?: Definition<NoInfer<T>>;
  /** The secondary indexes that `ResourceStore.find` searches, and an object's values in each. */
  index?(this: void, object: T): Record<Index, readonly string[]>;
}

export function defineKind<T extends Resource, Index extends string = never>(
  kind: Kind<T, Index>,
): Kind<T, Index> {
  return kind;
}

/** `namespace/name`, or the bare name of a cluster-scoped object. */
export function keyOf({ name, namespace }: { name: string; namespace?: string }): string {
  return namespace ? `${namespace}/${name}` : name;
}

/** For `sort`, where every node must put objects of one scope in the same order. */
export function byName(a: Resource, b: Resource): number {
  return a.metadata.name < b.metadata.name ? -1 : 1;
}
