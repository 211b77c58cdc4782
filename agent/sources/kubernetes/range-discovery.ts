import { z } from 'zod';
import type { Log } from '../../log.js';
import { loosePrefix } from '../../resources/fields.js';
import { keyOf } from '../../resources/kind.js';
import { type Declaration, declare } from '../../resources/kinds/declared-ranges.js';
import type { ResourceStore } from '../../resources/store.js';
import type { ApiClient, ApiObject } from './api-client.js';
import {
  DEFAULT_SERVICE_CIDR,
  type Origin,
  ORIGINS,
  type RangeField,
  type Statement,
} from './range-origins.js';
import { type Mirror, Reflector } from './reflector.js';

/** Has a list for each kind of range that is to be discovered: what was known of it before. */
export type WantedRanges = Declaration;

/** Watches every origin that can tell of the wanted ranges, and declares all that they name. */
export class RangeDiscovery {
  readonly reflectors: readonly Reflector[];
  private readonly statements: Map<string, Statement>[] = [];
  private readonly fields: RangeField[];
  private declared: Declaration;
  private hasSynced = false;

  constructor(
    client: ApiClient,
    private readonly store: ResourceStore,
    private readonly log: Log,
    wanted: WantedRanges,
  ) {
    this.declared = wanted;
    this.fields = (['clusterRanges', 'serviceRanges'] as const).filter((field) => wanted[field]);
    this.reflectors = ORIGINS.filter(({ tells }) => this.fields.some((f) => tells.includes(f))).map(
      (origin) => new Reflector(client, { ...origin, isOptional: true }, this.mirror(origin), log),
    );
  }

  /** Call once every reflector has synced. Part of an answer would be taken for all of it. */
  begin(): void {
    this.hasSynced = true;
    this.publish();
  }

  private mirror(origin: Origin): Mirror {
    const statements = new Map<string, Statement>();
    this.statements.push(statements);
    return {
      keys: () => statements.keys(),
      prepare: (object) => {
        const [key, statement] = [keyOf(object.metadata), this.read(origin, object)];
        return (): void => {
          if (statement) statements.set(key, statement);
          this.publish();
        };
      },
      delete: (key) => {
        statements.delete(key);
        this.publish();
      },
    };
  }

  /** Undefined for a malformed object, whose last good version then stays in force. */
  private read({ kind, read }: Origin, object: ApiObject): Statement | undefined {
    try {
      const { clusterRanges, serviceRanges } = read(object);
      return { clusterRanges: prefixesIn(clusterRanges), serviceRanges: prefixesIn(serviceRanges) };
    } catch (error) {
      const cause = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message;
      const place = `${kind.plural} ${keyOf(object.metadata)}`;
      this.log.warn(`cannot read the ranges in ${place}: ${cause.replaceAll(/\s+/g, ' ')}`);
      return undefined;
    }
  }

  private publish(): void {
    if (!this.hasSynced) return;
    const all = this.statements.flatMap((statements) =>
      [...statements].sort(([a], [b]) => byKey(a, b)).map(([, statement]) => statement),
    );
    const entries = this.fields.map((field) => {
      const named = [...new Set(all.flatMap((statement) => statement[field] ?? []))];
      // A static pod's object is missing for a while whenever the control plane is upgraded.
      return [field, named.length > 0 ? named : this.declared[field]];
    });
    this.declared = Object.fromEntries(entries) as Declaration;
    declare(this.store, this.declared);
  }
}

function prefixesIn(entries: readonly string[] = []): string[] {
  const texts = entries.flatMap((entry) => entry.split(',')).map((text) => text.trim());
  return texts.filter((text) => text !== '').map((text) => loosePrefix.parse(text));
}

function byKey(a: string, b: string): number {
  const isDefault = Number(b === DEFAULT_SERVICE_CIDR) - Number(a === DEFAULT_SERVICE_CIDR);
  return isDefault || (a < b ? -1 : 1);
}
