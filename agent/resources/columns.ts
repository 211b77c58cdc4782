// What `kubectl get` prints. The API server shows a list or an object as JSON, so the agents write
// the text of such a column into the status, and the column shows that.

import type { Kind, Resource } from './kind.js';

/** A list is cut short after this many items, to keep a row on one line. */
const MOST_ITEMS = 4;

interface Column {
  readonly name: string;
  readonly type?: 'integer';
  /** Shown only by `kubectl get -o wide`. */
  readonly wide?: true;
}

interface FieldColumn extends Column {
  /** Must lead to one scalar. */
  readonly jsonPath: string;
}

interface ListColumn<T> extends Column {
  /** `namespaces` are those that a RoutingInstance claims. */
  items(object: T, namespaces: readonly string[]): readonly string[];
}

export type PrinterColumn<T = Resource> = FieldColumn | ListColumn<T>;

export function jsonPathOf(column: PrinterColumn): string {
  return 'jsonPath' in column ? column.jsonPath : `.status.summary.${fieldOf(column)}`;
}

/** The text of each list column. Undefined if the kind has none. */
export function summaryOf<T extends Resource>(
  kind: Kind<T>,
  object: T,
  namespaces: readonly string[] = [],
): Record<string, string> | undefined {
  const columns = kind.definition!.columns.filter((column) => 'items' in column);
  if (columns.length === 0) return undefined;
  return Object.fromEntries(
    columns.map((column) => [fieldOf(column), textOf(column.items(object, namespaces))]),
  );
}

/** `Next-Hop` is kept in `nextHop`. */
function fieldOf({ name }: Column): string {
  return name[0].toLowerCase() + name.slice(1).replaceAll('-', '');
}

function textOf(items: readonly string[]): string {
  const shown = items.slice(0, MOST_ITEMS).join(',');
  return items.length > MOST_ITEMS ? `${shown} + ${items.length - MOST_ITEMS} more` : shown;
}
