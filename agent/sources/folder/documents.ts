import { Composer, CST, isNode, isScalar, Lexer, LineCounter, Parser, visit } from 'yaml';
import type { Document } from 'yaml';
import { isRecord } from '../../resources/parse.js';
import { LIMITS } from './limits.js';

type Path = readonly PropertyKey[];

export interface DecodedDocument {
  readonly value: unknown;
  /** The line of a field, or of its nearest parent that exists. */
  readonly lineOf: (path: Path) => number;
}

export interface BrokenDocument {
  readonly line: number;
  readonly cause: string;
  readonly text: string;
}

const TOO_DEEP = `nested deeper than the limit of ${LIMITS.nesting} levels`;

const TOO_WIDE = `a list or map has more than the limit of ${LIMITS.entries} entries`;
const TOO_LONG = `a document has more than the limit of ${LIMITS.tokens} tokens: split it with ---`;

/** How much a file may decode to, counted in characters. Only aliases can take it that far. */
const EXPANSION = { base: 2 ** 21, perCharacter: 16, costOfValue: 8 } as const;

interface Allowance {
  left: number;
}

/** Splits YAML or JSON into its documents, leaving out empty ones. Throws if one is too large. */
export function* documentsOf(text: string): Generator<DecodedDocument | BrokenDocument> {
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  // The library's own check for duplicate keys takes quadratic time.
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: 'error' });

  const allowance: Allowance = { left: EXPANSION.base + EXPANSION.perCharacter * text.length };

  for (const document of composer.compose(tokensOf(text, lines), true, text.length)) {
    const [start, , end] = document.range;
    const broken = (offset: number, cause: string): BrokenDocument => ({
      line: lineAt(offset),
      cause,
      text: text.slice(start, end),
    });
    const fault = syntaxError(document, text) ?? structuralFault(document);
    if (fault) {
      yield broken(fault.offset, fault.cause);
      continue;
    }
    try {
      const decoded: unknown = document.toJS({ maxAliasCount: LIMITS.aliasExpansions });
      const value = withoutNulls(decoded, allowance, 0);
      if (value !== null) yield { value, lineOf: (path) => lineAt(offsetOf(document, path)) };
    } catch (error) {
      yield broken(start, (error as Error).message);
    }
  }
}

/** Checks the limits as it goes: a syntax tree takes hundreds of times the memory of dense text. */
function* tokensOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let tokens = 0;
  let hasError = false;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      if (token.type === 'document') [tokens, hasError] = [0, false];
      // Only a document's first error is reported, and each would cost a stack trace.
      if (token.type !== 'error' || !hasError) yield token;
      hasError ||= token.type === 'error';
    }
    // The lexer announces each plain scalar with a mark that is not in the text.
    const counts = lexeme !== CST.SCALAR && lexeme.trim() !== '';
    if (counts && ++tokens > LIMITS.tokens) throw new Error(TOO_LONG);
    // Beside the collections, the stack holds the document and the scalar being read.
    if (parser.stack.length > LIMITS.nesting + 2) throw new Error(TOO_DEEP);
    if (isTooWide(parser.stack.at(-1)) || isTooWide(parser.stack.at(-2))) throw new Error(TOO_WIDE);
  }
  yield* parser.end();
}

function isTooWide(token: CST.Token | undefined): boolean {
  return CST.isCollection(token) && token.items.length > LIMITS.entries;
}

interface Fault {
  readonly offset: number;
  readonly cause: string;
}

/** What pasting leaves behind. The parser trips over it later, and blames something else. */
const PASTED: readonly [RegExp, string][] = [
  [/^```/m, 'remove the Markdown fence'],
  [/^ *\/\//m, 'a comment starts with #, not //'],
  [/\u00a0/, 'replace the no-break space with a plain one'],
];

function syntaxError({ errors: [error], range }: Document.Parsed, text: string): Fault | undefined {
  if (!error) return undefined;
  let [offset, cause] = [error.pos[0], error.message];
  for (const [pattern, advice] of PASTED) {
    const found = text.slice(range[0], range[2]).search(pattern);
    if (found >= 0) [offset, cause] = [range[0] + found, advice];
  }
  return { offset, cause: `not valid YAML or JSON: ${cause}` };
}

const TEMPLATE = '{{ is not YAML: render the template first';

function noValue(key: unknown): string {
  return `${String(key)} has no value: write "key: value", with a space after the colon`;
}

function structuralFault(document: Document): Fault | undefined {
  let fault: Fault | undefined;
  let aliases = 0;
  visit(document, {
    Alias(_, { range }) {
      if (++aliases <= LIMITS.aliases) return;
      fault ??= { offset: range![0], cause: `more than the limit of ${LIMITS.aliases} aliases` };
    },
    Map(_, map) {
      const seen = new Set<string>();
      for (const { key, value } of map.items) {
        // It would be a null field, and so an absent one: `{app:web}` would select every pod.
        if (value === null)
          fault ??= { offset: map.range![0], cause: isScalar(key) ? noValue(key.value) : TEMPLATE };
        if (!isScalar(key)) continue;
        const name = String(key.value);
        const hint = name === 'apiVersion' || name === 'kind' ? ': is a --- missing?' : '';
        if (seen.has(name))
          fault ??= { offset: key.range![0], cause: `${name} is given twice${hint}` };
        seen.add(name);
      }
    },
  });
  return fault;
}

/**
 * To the API server a null field is an absent one, and kubectl prints some. A null label in a
 * selector is left for the schema to refuse, since the selector would match more without it.
 */
function withoutNulls(value: unknown, allowance: Allowance, depth: number, name?: string): unknown {
  // Aliases can nest deeper than the text does, and can form a cycle.
  if (depth > LIMITS.nesting) throw new Error(TOO_DEEP);
  const characters = (name?.length ?? 0) + (typeof value === 'string' ? value.length : 0);
  allowance.left -= EXPANSION.costOfValue + characters;
  if (allowance.left < 0) throw new Error('aliases expand the file too far: write the values out');
  if (Array.isArray(value)) return value.map((item) => withoutNulls(item, allowance, depth + 1));
  if (!isRecord(value)) return value;
  const given = Object.entries(value).filter(
    ([, field]) => field !== null || name === 'matchLabels',
  );
  return Object.fromEntries(
    given.map(([key, field]) => [key, withoutNulls(field, allowance, depth + 1, key)]),
  );
}

function offsetOf(document: Document.Parsed, path: Path): number {
  for (let length = path.length; length >= 0; length--) {
    const node = document.getIn(path.slice(0, length), true);
    if (isNode(node) && node.range) return node.range[0];
  }
  return document.range[0];
}
